/** The boundaries of a key's ranges, and the chunks between them. PostgreSQL does all comparing and arithmetic. */
import { JobError } from '../../model/errors/errors';
import type { SplitSettings } from '../../model/job/schema';
import { quoteText } from '../../model/text/names';
import { quantilesSql, rangeConditions, rangesBetween } from '../source/ranges';
import { type PostgresChunk, type PostgresDetail, rowsSql, type SplitColumn } from './detail';
import { settingError } from './errors';
import type { RowEstimate } from './estimate';
import type { PostgresSession } from './session';

/** Whole pages are sampled, so it takes many rows to choose a boundary well. Few of them need to be sorted. */
const SAMPLED_ROWS_PER_CHUNK = 15_000;
const SORTED_ROWS_PER_CHUNK = 500;
const MIN_SORTED_ROWS = 100_000;

const literal = (value: string | number, type: string): string => `${quoteText(String(value))}::${type}`;
const rowSql = (values: readonly string[]): string => `(${values.join(', ')})`;

/** Each boundary is a row of SQL literals. Nulls get a chunk of their own. */
export function chunksBetween(key: readonly SplitColumn[], boundaries: readonly string[]): PostgresChunk[] {
  if (boundaries.length === 0) return [{}];
  const row = rowSql(key.map(({ sql }) => sql));
  const notNull = key.filter(({ nullable }) => nullable).map(isNotNull);
  const chunks = rangesBetween(boundaries).map((range) => ({
    where: [...rangeConditions(row, range), ...notNull].join(' AND '),
  }));
  return notNull.length === 0 ? chunks : [...chunks, { where: `NOT (${notNull.join(' AND ')})` }];
}

/** IS NOT NULL would test the fields of a composite. */
function isNotNull({ sql }: SplitColumn): string {
  return `${sql} IS DISTINCT FROM NULL`;
}

/** Boundaries with the same number of rows between them, taken from a sample of the rows within the bounds. */
export async function quantileBoundaries(
  session: PostgresSession,
  detail: PostgresDetail,
  key: readonly SplitColumn[],
  { chunks, estimate, settings }: { chunks: number; estimate: RowEstimate; settings: SplitSettings },
): Promise<string[]> {
  const { rows } = estimate;
  const fraction = Math.min(1, Math.max(estimate.fraction, (SAMPLED_ROWS_PER_CHUNK * chunks) / Math.max(rows, 1)));
  const sorted = Math.max(MIN_SORTED_ROWS, SORTED_ROWS_PER_CHUNK * chunks);
  const where = [
    ...key.map(isNotNull),
    ...key.slice(0, 1).flatMap((first) => withinBounds(first, settings)),
    `random() < ${sorted / Math.max(rows * fraction, 1)}`,
  ].join(' AND ');
  const sample = `SELECT ${key.map(({ sql }) => sql).join(', ')} ${rowsSql(detail, { where }, fraction)}`;
  const names = key.map((_, index) => `k${index}`);
  const found = await session.column<string[]>(
    quantilesSql({
      chunks,
      // USING sorts by the operator that the chunks compare with, which need not be the type's default one.
      orderBy: names.map((name) => `${name} USING <`).join(', '),
      rows: (columns) => `SELECT *, ${columns} FROM (${sample}) AS sample ${rowSql(names)}`,
      boundary: `ARRAY[${names.map((name) => `${name}::text`).join(', ')}]`,
    }),
  );
  return found.map((boundary) => rowSql(key.map(({ type }, index) => literal(boundary[index] ?? '', type))));
}

function withinBounds({ sql, type }: SplitColumn, { lowerBound, upperBound }: SplitSettings): string[] {
  const boundType = INTERPOLATIONS[type]?.type ?? type;
  return [
    ...(lowerBound === undefined ? [] : [`${sql} >= ${literal(lowerBound, boundType)}`]),
    ...(upperBound === undefined ? [] : [`${sql} <= ${literal(upperBound, boundType)}`]),
  ];
}

/** Refuses a key that has no order, and bounds that are not of its type or are the wrong way round. */
export async function checkKey(
  session: PostgresSession,
  detail: PostgresDetail,
  first: SplitColumn,
  settings: SplitSettings,
): Promise<void> {
  const rethrowFor = (setting: string, remedy: string) => (error: unknown) => {
    throw settingError(setting, remedy, error);
  };
  await session
    .rows(`SELECT ${rowsSql(detail)} ORDER BY ${first.sql} USING < LIMIT 0`)
    .catch(rethrowFor('split.column', 'Choose a column whose values have an order.'));
  const type = INTERPOLATIONS[first.type]?.type ?? first.type;
  const [lower, upper] = [settings.lowerBound, settings.upperBound].map((bound) =>
    bound === undefined ? `NULL::${type}` : literal(bound, type),
  );
  const isReversed = await session
    .value<boolean | null>(`SELECT ${lower} > ${upper}`)
    .catch(rethrowFor('split.lowerBound or split.upperBound', `Give values of the type ${first.type}.`));
  if (isReversed) throw new JobError('split.lowerBound is greater than split.upperBound. Swap them.');
}

/** The type that bounds are read as, and the boundary at `step` of `steps` between `low` and `high`. */
const INTEGRAL = { type: 'bigint', sql: 'low + div((high::numeric - low) * step, steps)' };
const FRACTIONAL = { type: 'numeric', sql: 'low + (high - low) * step / steps' };
const TIMESTAMP_SQL = 'low + (high - low) * (step::float8 / steps)';
const INTERPOLATIONS: Readonly<Record<string, { readonly type: string; readonly sql: string }>> = {
  smallint: INTEGRAL,
  integer: INTEGRAL,
  bigint: INTEGRAL,
  numeric: FRACTIONAL,
  real: FRACTIONAL,
  'double precision': FRACTIONAL,
  date: { type: 'date', sql: 'low + ((high - low)::bigint * step / steps)::int' },
  'timestamp without time zone': { type: 'timestamp', sql: TIMESTAMP_SQL },
  'timestamp with time zone': { type: 'timestamptz', sql: TIMESTAMP_SQL },
};

/** Undefined where a bound is missing, or the column is not a number, date or timestamp. */
export async function evenlySpacedBoundaries(
  session: PostgresSession,
  column: SplitColumn,
  chunks: number,
  { lowerBound, upperBound }: SplitSettings,
): Promise<string[] | undefined> {
  const interpolation = INTERPOLATIONS[column.type];
  if (!interpolation || lowerBound === undefined || upperBound === undefined) return undefined;
  const { type, sql } = interpolation;
  const found = await session.column<string>(
    `SELECT boundary::text AS text FROM (
       SELECT DISTINCT ${sql} AS boundary
       FROM (VALUES ($1::${type}, $2::${type}, $3::int)) AS given (low, high, steps), generate_series(1, steps - 1) AS step
     ) AS boundaries ORDER BY boundary`,
    [String(lowerBound), String(upperBound), chunks],
  );
  return found.map((text) => rowSql([literal(text, type)]));
}
