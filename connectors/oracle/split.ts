import { RefusedError } from '../../model/errors/errors';
import type { SplitSettings } from '../../model/job/schema';
import { MAX_CHUNKS } from '../source/chunk-count';
import { asksForKeyRanges, type KeyRange, rangesBetween } from '../source/ranges';
import type { Split, TableRequest } from '../source/source';
import { extentBoundaries, quantileBoundaries } from './boundaries';
import { allTablesRow, type Partition, partitionsOf } from './catalog';
import type { OracleColumn } from './column-types';
import type { OracleDetail } from './describe';
import { ifAllowed, type OracleSession } from './driver/session';
import { countRows, isTable, nameOf, type Selection } from './selection';
import { evenlySpacedBoundaries, isUsableBoundary } from './split-column';

export type OracleChunk =
  | { readonly by: 'whole' }
  | { readonly by: 'partition'; readonly partition: Partition }
  | ({ readonly by: 'rowid' | 'key' } & KeyRange);

const DEFAULT_CHUNK_ROWS = 250_000;
/** A sample takes whole blocks, so it needs many rows per chunk to include enough blocks. */
const SAMPLE_ROWS_PER_CHUNK = 2000;

/** The chunks, or why a strategy could not split the table. */
type Outcome = Split<OracleChunk> | string;

/** Tries each strategy, the cheapest first. Boundaries affect only the sizes of chunks, so they need no snapshot. */
export async function splitTable(
  session: OracleSession,
  request: TableRequest<OracleDetail>,
): Promise<Split<OracleChunk>> {
  const skipped: string[] = [];
  for (const strategy of await new Splitter(session, request).strategies()) {
    const outcome = await strategy();
    if (typeof outcome === 'string') skipped.push(outcome);
    else if (skipped.length === 0) return outcome;
    else return { ...outcome, method: `${outcome.method}; skipped: ${skipped.join(', ')}` };
  }
  return { method: `one chunk: ${skipped.join(', ')}`, chunks: [{ by: 'whole' }] };
}

class Splitter {
  readonly #session: OracleSession;
  readonly #settings: SplitSettings;
  readonly #splitColumn: OracleColumn | undefined;
  readonly #selection: Selection;
  #rows = 0;
  #chunks = 1;

  constructor(session: OracleSession, { spec, table }: TableRequest<OracleDetail>) {
    this.#session = session;
    this.#settings = spec.split ?? {};
    this.#splitColumn = table.detail.splitColumn;
    this.#selection = { fromItem: table.detail.origin, filter: spec.filter };
  }

  async strategies(): Promise<(() => Promise<Outcome>)[]> {
    const { fromItem } = this.#selection;
    const splitColumn = this.#splitColumn;
    const { method = 'auto' } = this.#settings;
    if (method === 'partition') return [async () => (await this.#partitions()) ?? this.#refuse('is not partitioned')];
    if (method === 'rowid' && fromItem.kind !== 'heap') this.#refuse('has no physical ROWIDs');
    if (method === 'key' && !splitColumn) this.#refuse('has no primary key to split by');
    if (!isTable(fromItem) && !splitColumn) return [async () => `a ${fromItem.kind} needs split.column for more`];

    await this.#countChunks();
    if (this.#chunks === 1) return [async () => (this.#settings.chunks ? 'split.chunks is 1' : 'few rows')];
    const keyRanges = splitColumn ? [() => this.#keyRanges(splitColumn)] : [];
    if (asksForKeyRanges(this.#settings)) return keyRanges;
    const partitions = async (): Promise<Outcome> => (await this.#partitions()) ?? 'no partitions';
    if (fromItem.kind !== 'heap') return [...keyRanges, partitions];
    return [
      () =>
        this.#rowidRanges(
          'extents',
          extentBoundaries(this.#session, fromItem, this.#chunks),
          'no SELECT on DBA_EXTENTS',
        ),
      () => this.#rowidRanges('a sample', this.#sampleBoundaries(undefined), 'SAMPLE was refused'),
      ...(method === 'auto' ? [partitions, ...keyRanges] : []),
      () =>
        this.#rowidRanges(
          'a full scan',
          quantileBoundaries(this.#session, this.#selection, undefined, this.#chunks),
          'ROWID was refused',
        ),
    ];
  }

  /** Statistics that suggest one chunk may be stale, and if they are right, counting costs little. */
  async #countChunks(): Promise<void> {
    const { fromItem } = this.#selection;
    const { chunks, rows = DEFAULT_CHUNK_ROWS } = this.#settings;
    if (isTable(fromItem)) this.#rows = Number((await allTablesRow(this.#session, fromItem))?.NUM_ROWS ?? 0);
    if (chunks === undefined && this.#rows <= rows) this.#rows = await countRows(this.#session, this.#selection);
    this.#chunks = chunks ?? Math.min(MAX_CHUNKS, Math.max(1, Math.ceil(this.#rows / rows)));
  }

  async #partitions(): Promise<Split<OracleChunk> | undefined> {
    const { fromItem } = this.#selection;
    const partitions = isTable(fromItem) ? await partitionsOf(this.#session, fromItem) : [];
    if (partitions.length === 0) return undefined;
    return { method: 'table partitions', chunks: partitions.map((partition) => ({ by: 'partition', partition })) };
  }

  async #rowidRanges(from: string, query: Promise<string[]>, refusal: string): Promise<Outcome> {
    const boundaries = await ifAllowed(query);
    if (!boundaries) return refusal;
    const isEnough = from === 'a full scan' ? boundaries.length > 0 : this.#isEnough(boundaries);
    return isEnough ? ranges('rowid', boundaries, `ROWID ranges from ${from}`) : `too few boundaries from ${from}`;
  }

  async #keyRanges(column: OracleColumn): Promise<Outcome> {
    const { lowerBound, upperBound } = this.#settings;
    const keyRanges = (boundaries: string[], how: string): Outcome => {
      const usable = boundaries.filter((boundary) => isUsableBoundary(column, boundary));
      if (usable.length === 0) return `too few values of ${column.sourceName}`;
      return ranges('key', usable, `key ranges of ${column.sourceName} ${how}`);
    };
    if (lowerBound !== undefined && upperBound !== undefined)
      return keyRanges(
        evenlySpacedBoundaries(column, String(lowerBound), String(upperBound), this.#chunks),
        'between bounds',
      );
    const sampled = isTable(this.#selection.fromItem) ? await ifAllowed(this.#sampleBoundaries(column)) : undefined;
    if (sampled && this.#isEnough(sampled)) return keyRanges(sampled, 'from a sample');
    return keyRanges(
      await quantileBoundaries(this.#session, this.#selection, column, this.#chunks),
      'from a full scan',
    );
  }

  #sampleBoundaries(column: OracleColumn | undefined): Promise<string[]> {
    const wanted = this.#rows > 0 ? (100 * this.#chunks * SAMPLE_ROWS_PER_CHUNK) / this.#rows : 1;
    const samplePercent = Math.min(99, Math.max(0.0001, wanted));
    return quantileBoundaries(this.#session, { ...this.#selection, samplePercent }, column, this.#chunks);
  }

  #isEnough(boundaries: readonly string[]): boolean {
    return boundaries.length + 1 > this.#chunks / 2;
  }

  #refuse(problem: string): never {
    throw new RefusedError(
      `split.method is ${this.#settings.method}, and ${nameOf(this.#selection.fromItem)} ${problem}. ` +
        'Use the method auto, or key with a split.column.',
    );
  }
}

function ranges(by: 'rowid' | 'key', boundaries: readonly string[], method: string): Split<OracleChunk> {
  return { method, chunks: rangesBetween(boundaries).map((range) => ({ by, ...range })) };
}
