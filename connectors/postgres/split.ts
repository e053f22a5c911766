import { JobError, RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import type { SplitSettings } from '../../model/job/schema';
import { defaultChunkCount, MAX_CHUNKS } from '../source/chunk-count';
import { asksForKeyRanges } from '../source/ranges';
import type { Split } from '../source/source';
import { checkKey, chunksBetween, evenlySpacedBoundaries, quantileBoundaries } from './boundaries';
import type { PostgresChunk, PostgresDetail, SplitColumn } from './detail';
import { type RowEstimate, rowWidth, sampleRowCount } from './estimate';
import type { PostgresSession } from './session';

/** Earlier servers scan the whole table for each range of row IDs. */
const FIRST_VERSION_WITH_ROW_ID_RANGES = 14;

const ROW_ID: SplitColumn = { sql: 'ctid', type: 'tid', nullable: false };

/** Depends on `read.snapshot` and not on whether the session has one, so that `plan` shows what a run will do. */
export async function splitTable(
  session: PostgresSession,
  detail: PostgresDetail,
  spec: TableSpec,
): Promise<Split<PostgresChunk>> {
  const { split: settings = {} } = spec;
  if (settings.method === 'partition') return byPartition(detail);
  const hasSnapshot = spec.read?.snapshot !== false;
  if (settings.method === 'rowid') refuseRowIds(detail, hasSnapshot);
  const asksForKey = asksForKeyRanges(settings);
  const prefersRowIds = detail.hasRowIds && hasSnapshot && session.version >= FIRST_VERSION_WITH_ROW_ID_RANGES;
  // A range of row IDs is a series of pages in each partition, so the table is read once however many it has.
  if (settings.method === 'rowid' || (prefersRowIds && !asksForKey))
    return byRanges(session, detail, 'rowid', [ROW_ID], { chunks: settings.chunks, rows: settings.rows });
  const [first, ...rest] = detail.splitKey;
  if (first) {
    await checkKey(session, detail, first, settings);
    return byRanges(session, detail, 'key', [first, ...rest], settings);
  }
  if (asksForKey) throw new RefusedError('split needs a key, and this table has none. Name a column in split.column.');
  const reason = detail.members ? 'it has no key, and row IDs cannot be used' : 'it is a view, query or foreign table';
  return { method: `one chunk, since ${reason}; split.column would divide it`, chunks: [{}] };
}

function refuseRowIds({ hasRowIds }: PostgresDetail, hasSnapshot: boolean): void {
  if (!hasSnapshot) {
    throw new JobError(
      'split.method rowid needs a snapshot, since an update moves a row. Set split.method to key, or read.snapshot to true.',
    );
  }
  if (!hasRowIds) {
    throw new RefusedError('split.method rowid needs a table, and SELECT on all of it. Use split.column instead.');
  }
}

function byPartition({ members = [], from, hasRowIds }: PostgresDetail): Split<PostgresChunk> {
  if (!hasRowIds || (members.length === 1 && members[0]?.sql === from)) {
    throw new RefusedError('split.method partition needs a partitioned table, and SELECT on all of it. Choose auto.');
  }
  const chunks = members.map(({ oid, sql, isDirect }) =>
    isDirect ? { from: `ONLY ${sql}` } : { where: `tableoid = '${oid}'::oid` },
  );
  return { method: 'partition', chunks: chunks.length > 0 ? chunks : [{}] };
}

async function byRanges(
  session: PostgresSession,
  detail: PostgresDetail,
  method: 'rowid' | 'key',
  key: readonly [SplitColumn, ...SplitColumn[]],
  settings: SplitSettings,
): Promise<Split<PostgresChunk>> {
  // With a number of chunks and both bounds, a costly query need not be run just to divide it.
  let estimate: RowEstimate | undefined;
  let { chunks } = settings;
  if (chunks === undefined) {
    estimate = await sampleRowCount(session, detail);
    chunks = await chunkCount(session, detail, estimate, settings);
  }
  const even = await evenlySpacedBoundaries(session, key[0], chunks, settings);
  if (even) return { method: 'key, in equal steps between the bounds', chunks: chunksBetween([key[0]], even) };
  if (chunks === 1) return { method, chunks: [{}] };
  estimate ??= await sampleRowCount(session, detail);
  const boundaries = await quantileBoundaries(session, detail, key, { chunks, estimate, settings });
  return { method, chunks: chunksBetween(key, boundaries) };
}

async function chunkCount(
  session: PostgresSession,
  detail: PostgresDetail,
  estimate: RowEstimate,
  settings: SplitSettings,
): Promise<number> {
  const { rows } = estimate;
  const unrounded = settings.rows
    ? rows / settings.rows
    : defaultChunkCount(rows, rows * (await rowWidth(session, detail, estimate)));
  const chunks = Math.max(1, Math.ceil(unrounded));
  if (chunks <= MAX_CHUNKS) return chunks;
  throw new RefusedError(`it would have ${chunks} chunks, and the limit is ${MAX_CHUNKS}. Raise split.rows.`);
}
