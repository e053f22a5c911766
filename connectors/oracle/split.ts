import { RefusedError } from '../../model/errors/errors';
import type { SplitSettings } from '../../model/job/schema';
import type { Split, TableRequest } from '../source/source';
import { extentBoundaries, quantileBoundaries } from './boundaries';
import { allTablesRow, type Partition, partitionsOf } from './catalog';
import type { OracleColumn } from './column-types';
import type { OracleDetail } from './describe';
import { ifAllowed, type OracleSession } from './driver/session';
import { countRows, isTable, nameOf, type Selection } from './selection';
import { evenlySpacedBoundaries, isUsableBoundary } from './split-column';

/** A range holds `from` and what follows, up to but without `to`. The first has no `from` and the last no `to`. */
export type OracleChunk =
  | { readonly by: 'whole' }
  | { readonly by: 'partition'; readonly partition: Partition }
  | { readonly by: 'rowid' | 'key'; readonly from?: string | undefined; readonly to?: string | undefined };

const DEFAULT_CHUNK_ROWS = 250_000;
const MAX_CHUNKS = 1_000_000;
/** A sample takes whole blocks, so it needs many rows for each cut point to meet enough of them. */
const SAMPLE_ROWS_A_CHUNK = 2000;

/** The chunks, or why this way gives none. */
type Outcome = Split<OracleChunk> | string;

const whole = (reason: string): Split<OracleChunk> => ({ method: `one chunk: ${reason}`, chunks: [{ by: 'whole' }] });

/** Tries each way in turn, the cheapest first. Cut points only shape chunks, so none is read as of the snapshot. */
export async function splitTable(
  session: OracleSession,
  request: TableRequest<OracleDetail>,
): Promise<Split<OracleChunk>> {
  const splitter = new Splitter(session, request);
  const passedOver: string[] = [];
  for (const way of await splitter.ways()) {
    const outcome = await way();
    if (typeof outcome === 'string') passedOver.push(outcome);
    else
      return passedOver.length > 0
        ? { ...outcome, method: `${outcome.method}; passed over: ${passedOver.join(', ')}` }
        : outcome;
  }
  return whole(passedOver.join(', '));
}

class Splitter {
  readonly #session: OracleSession;
  readonly #settings: SplitSettings;
  readonly #detail: OracleDetail;
  readonly #selection: Selection;
  #rows = 0;
  #chunks = 1;

  constructor(session: OracleSession, { spec, table }: TableRequest<OracleDetail>) {
    this.#session = session;
    this.#settings = spec.split ?? {};
    this.#detail = table.detail;
    this.#selection = { origin: table.detail.origin, filter: spec.filter };
  }

  async ways(): Promise<(() => Promise<Outcome>)[]> {
    const { origin, splitColumn } = this.#detail;
    const { method = 'auto', column, lowerBound } = this.#settings;
    if (method === 'partition') return [async () => (await this.#partitions()) ?? this.#refuse('is not partitioned')];
    if (method === 'rowid' && origin.kind !== 'heap') this.#refuse('has no physical ROWIDs');
    if (method === 'key' && !splitColumn) this.#refuse('has no primary key to split by');
    if (!isTable(origin) && !splitColumn) return [async () => `a ${origin.kind} needs split.column for more`];

    await this.#measure();
    if (this.#chunks === 1) return [async () => (this.#settings.chunks ? 'split.chunks is 1' : 'few rows')];
    const keyRanges = splitColumn ? [() => this.#keyRanges(splitColumn)] : [];
    const asksForKey = column !== undefined || lowerBound !== undefined;
    if (method === 'key' || (method === 'auto' && asksForKey)) return keyRanges;
    const partitions = async (): Promise<Outcome> => (await this.#partitions()) ?? 'no partitions';
    if (origin.kind !== 'heap') return [...keyRanges, partitions];
    return [
      () =>
        this.#rowidRanges('extents', extentBoundaries(this.#session, origin, this.#chunks), 'no SELECT on DBA_EXTENTS'),
      () => this.#rowidRanges('a sample', this.#sampleCuts(undefined), 'SAMPLE was refused'),
      ...(method === 'auto' ? [partitions, ...keyRanges] : []),
      () =>
        this.#rowidRanges(
          'a full scan',
          quantileBoundaries(this.#session, this.#selection, undefined, this.#chunks),
          'ROWID was refused',
        ),
    ];
  }

  /** Statistics that promise one chunk may be stale, and if they are right, counting costs little. */
  async #measure(): Promise<void> {
    const { origin } = this.#detail;
    const { chunks, rows = DEFAULT_CHUNK_ROWS } = this.#settings;
    if (isTable(origin)) this.#rows = Number((await allTablesRow(this.#session, origin))?.NUM_ROWS ?? 0);
    if (chunks === undefined && this.#rows <= rows) this.#rows = await countRows(this.#session, this.#selection);
    this.#chunks = chunks ?? Math.min(MAX_CHUNKS, Math.max(1, Math.ceil(this.#rows / rows)));
  }

  async #partitions(): Promise<Split<OracleChunk> | undefined> {
    const { origin } = this.#detail;
    const partitions = isTable(origin) ? await partitionsOf(this.#session, origin) : [];
    if (partitions.length === 0) return undefined;
    return { method: 'table partitions', chunks: partitions.map((partition) => ({ by: 'partition', partition })) };
  }

  async #rowidRanges(from: string, finding: Promise<string[]>, refusal: string): Promise<Outcome> {
    const cuts = await ifAllowed(finding);
    if (!cuts) return refusal;
    const isEnough = from === 'a full scan' ? cuts.length > 0 : this.#isEnough(cuts);
    return isEnough ? ranges('rowid', cuts, `ROWID ranges from ${from}`) : `too few cut points from ${from}`;
  }

  async #keyRanges(column: OracleColumn): Promise<Outcome> {
    const { lowerBound, upperBound } = this.#settings;
    const keyRanges = (cuts: string[], how: string): Outcome => {
      const usable = [...new Set(cuts)].filter((cut) => isUsableBoundary(column, cut));
      if (usable.length === 0) return `too few values of ${column.sourceName}`;
      return ranges('key', usable, `key ranges of ${column.sourceName} ${how}`);
    };
    if (lowerBound !== undefined && upperBound !== undefined)
      return keyRanges(
        evenlySpacedBoundaries(column, String(lowerBound), String(upperBound), this.#chunks),
        'between bounds',
      );
    const sampled = isTable(this.#detail.origin) ? await ifAllowed(this.#sampleCuts(column)) : undefined;
    if (sampled && this.#isEnough(sampled)) return keyRanges(sampled, 'from a sample');
    return keyRanges(
      await quantileBoundaries(this.#session, this.#selection, column, this.#chunks),
      'from a full scan',
    );
  }

  #sampleCuts(column: OracleColumn | undefined): Promise<string[]> {
    const wanted = this.#rows > 0 ? (100 * this.#chunks * SAMPLE_ROWS_A_CHUNK) / this.#rows : 1;
    const samplePercent = Math.min(99, Math.max(0.0001, wanted));
    return quantileBoundaries(this.#session, { ...this.#selection, samplePercent }, column, this.#chunks);
  }

  #isEnough(cuts: readonly string[]): boolean {
    return cuts.length + 1 > this.#chunks / 2;
  }

  #refuse(lack: string): never {
    throw new RefusedError(
      `split.method is ${this.#settings.method}, and ${nameOf(this.#detail.origin)} ${lack}. ` +
        'Use the method auto, or key with a split.column.',
    );
  }
}

function ranges(by: 'rowid' | 'key', cuts: readonly string[], method: string): Split<OracleChunk> {
  return { method, chunks: [undefined, ...cuts].map((from, index) => ({ by, from, to: cuts[index] })) };
}
