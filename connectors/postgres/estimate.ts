/** Sizes taken from the rows themselves: statistics are absent from a new table and wrong for a bloated one. */
import { bytesOf } from './catalog';
import { type PostgresDetail, rowsSql } from './detail';
import type { PostgresSession } from './session';

const SAMPLE_BYTES = 8 << 20;
/** With fewer, the sample may have missed where the rows are. */
const ENOUGH_ROWS = 2000;
const WIDTH_ROWS = 300;

export interface RowEstimate {
  readonly rows: number;
  /** The fraction of the table's pages that was sampled. */
  readonly fraction: number;
}

/** Quick, and so only a guide for progress. */
export async function estimateRows(session: PostgresSession, detail: PostgresDetail): Promise<number | undefined> {
  if (detail.members) return (await countSample(session, detail, await firstFraction(session, detail))).rows;
  const explain = `EXPLAIN (FORMAT json) SELECT ${rowsSql(detail)}`;
  return (await session.value<{ Plan: { 'Plan Rows': number } }[]>(explain))[0]?.Plan['Plan Rows'];
}

/** Reads more and more of the table until it has seen enough rows. A view or a query is run in full. */
export async function sampleRowCount(session: PostgresSession, detail: PostgresDetail): Promise<RowEstimate> {
  let estimate = await countSample(session, detail, await firstFraction(session, detail));
  while (estimate.fraction < 1 && estimate.rows * estimate.fraction < ENOUGH_ROWS) {
    estimate = await countSample(session, detail, Math.min(1, estimate.fraction * 10));
  }
  return estimate;
}

/** A row's mean length as text. */
export async function rowWidth(
  session: PostgresSession,
  detail: PostgresDetail,
  { rows, fraction }: RowEstimate,
): Promise<number> {
  const some = { where: `random() < ${WIDTH_ROWS / Math.max(rows * fraction, 1)}` };
  const width = await session.value<number | null>(
    `SELECT avg((SELECT sum(length) FROM unnest(ARRAY[${detail.lengths.join(', ')}]) AS length))::float8
     ${rowsSql(detail, some, fraction)}`,
  );
  return (width ?? 0) + detail.lengths.length;
}

async function firstFraction(session: PostgresSession, { members }: PostgresDetail): Promise<number> {
  return members ? Math.min(1, SAMPLE_BYTES / (await bytesOf(session, members, 'pg_relation_size'))) : 1;
}

async function countSample(session: PostgresSession, detail: PostgresDetail, fraction: number): Promise<RowEstimate> {
  const seen = await session.value<number>(`SELECT count(*)::float8 ${rowsSql(detail, {}, fraction)}`);
  return { rows: Math.round(seen / fraction), fraction };
}
