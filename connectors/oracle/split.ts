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
import { countRows, type FromItem, isTable, nameOf, type Selection } from './selection';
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
type Request = TableRequest<OracleDetail>;

/** The rows to split, and into how many chunks. */
interface SplitGoal {
  readonly selection: Selection;
  readonly sample: Selection;
  readonly chunks: number;
  /** Extents or a sample must give more than half of the chunks. */
  readonly minBoundaries: number;
}

/** Uses the first strategy that works. Boundaries affect only the sizes of chunks, so they need no snapshot. */
export async function splitTable(session: OracleSession, request: Request): Promise<Split<OracleChunk>> {
  const skipped: string[] = [];
  for await (const outcome of tryStrategies(session, request)) {
    if (typeof outcome === 'string') skipped.push(outcome);
    else if (skipped.length === 0) return outcome;
    else return { ...outcome, method: `${outcome.method}; skipped: ${skipped.join(', ')}` };
  }
  return { method: `one chunk: ${skipped.join(', ')}`, chunks: [{ by: 'whole' }] };
}

/** The cheapest strategy comes first. Each runs only when its outcome is asked for. */
async function* tryStrategies(session: OracleSession, { spec, table }: Request): AsyncIterable<Outcome> {
  const { origin: fromItem, splitColumn } = table.detail;
  const settings = spec.split ?? {};
  const { method = 'auto' } = settings;
  const refuse = (problem: string): never => {
    const remedy = 'Use the method auto, or key with a split.column.';
    throw new RefusedError(`split.method is ${method}, and ${nameOf(fromItem)} ${problem}. ${remedy}`);
  };
  if (method === 'partition') return yield (await byPartition(session, fromItem)) ?? refuse('is not partitioned');
  if (method === 'rowid' && fromItem.kind !== 'heap') refuse('has no physical ROWIDs');
  if (method === 'key' && !splitColumn) refuse('has no primary key to split by');
  if (!isTable(fromItem) && !splitColumn) return yield `a ${fromItem.kind} needs split.column for more`;

  const goal = await splitGoal(session, { fromItem, filter: spec.filter }, settings);
  if (goal.chunks === 1) return yield settings.chunks ? 'split.chunks is 1' : 'few rows';
  if (asksForKeyRanges(settings) || fromItem.kind !== 'heap') {
    if (splitColumn) yield byKey(session, goal, splitColumn, settings);
    if (!asksForKeyRanges(settings)) yield (await byPartition(session, fromItem)) ?? 'no partitions';
    return;
  }
  const { selection, sample, chunks, minBoundaries } = goal;
  yield byRowid('extents', extentBoundaries(session, fromItem, chunks), minBoundaries, 'no SELECT on DBA_EXTENTS');
  yield byRowid('a sample', quantileBoundaries(session, sample, chunks), minBoundaries, 'SAMPLE was refused');
  if (method === 'auto') {
    yield (await byPartition(session, fromItem)) ?? 'no partitions';
    if (splitColumn) yield byKey(session, goal, splitColumn, settings);
  }
  yield byRowid('a full scan', quantileBoundaries(session, selection, chunks), 1, 'ROWID was refused');
}

async function splitGoal(session: OracleSession, selection: Selection, settings: SplitSettings): Promise<SplitGoal> {
  const { fromItem } = selection;
  const chunkRows = settings.rows ?? DEFAULT_CHUNK_ROWS;
  let rows = isTable(fromItem) ? Number((await allTablesRow(session, fromItem))?.NUM_ROWS ?? 0) : 0;
  // Statistics that suggest one chunk may be stale, and if they are right, counting costs little.
  if (settings.chunks === undefined && rows <= chunkRows) rows = await countRows(session, selection);
  const chunks = settings.chunks ?? Math.min(MAX_CHUNKS, Math.max(1, Math.ceil(rows / chunkRows)));
  const percent = rows > 0 ? (100 * chunks * SAMPLE_ROWS_PER_CHUNK) / rows : 1;
  const sample = { ...selection, samplePercent: Math.min(99, Math.max(0.0001, percent)) };
  return { selection, sample, chunks, minBoundaries: Math.floor(chunks / 2) };
}

async function byPartition(session: OracleSession, fromItem: FromItem): Promise<Outcome | undefined> {
  const partitions = isTable(fromItem) ? await partitionsOf(session, fromItem) : [];
  if (partitions.length === 0) return undefined;
  return { method: 'table partitions', chunks: partitions.map((partition) => ({ by: 'partition', partition })) };
}

async function byRowid(from: string, query: Promise<string[]>, min: number, refusal: string): Promise<Outcome> {
  const boundaries = await ifAllowed(query);
  if (!boundaries) return refusal;
  if (boundaries.length < min) return `too few boundaries from ${from}`;
  return ranges('rowid', boundaries, `ROWID ranges from ${from}`);
}

async function byKey(
  session: OracleSession,
  { selection, sample, chunks, minBoundaries }: SplitGoal,
  column: OracleColumn,
  { lowerBound, upperBound }: SplitSettings,
): Promise<Outcome> {
  const keyRanges = (how: string, boundaries: string[]): Outcome => {
    const usable = boundaries.filter((boundary) => isUsableBoundary(column, boundary));
    if (usable.length === 0) return `too few values of ${column.sourceName}`;
    return ranges('key', usable, `key ranges of ${column.sourceName} ${how}`);
  };
  if (lowerBound !== undefined && upperBound !== undefined)
    return keyRanges('between bounds', evenlySpacedBoundaries(column, String(lowerBound), String(upperBound), chunks));
  const sampled = isTable(sample.fromItem) && (await ifAllowed(quantileBoundaries(session, sample, chunks, column)));
  if (sampled && sampled.length >= minBoundaries) return keyRanges('from a sample', sampled);
  return keyRanges('from a full scan', await quantileBoundaries(session, selection, chunks, column));
}

function ranges(by: 'rowid' | 'key', boundaries: readonly string[], method: string): Outcome {
  return { method, chunks: rangesBetween(boundaries).map((range) => ({ by, ...range })) };
}
