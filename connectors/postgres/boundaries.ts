/** Where to cut a key, and the chunks between the cuts. PostgreSQL does all comparing and arithmetic. */
import { JobError } from '../../model/errors/errors';
import type { SplitSettings } from '../../model/job/schema';
import { quoteText } from '../../model/text/names';
import { type PostgresChunk, type PostgresDetail, rowsSql, type SplitColumn } from './detail';
import { settingError } from './errors';
import type { RowEstimate } from './estimate';
import type { PostgresSession } from './session';

/** A key's values as SQL literals. */
type Cut = readonly string[];

/** A page's rows are sampled together, so it takes many rows to place a cut well. Few of them need be sorted. */
const SAMPLED_ROWS_A_CHUNK = 15_000;
const SORTED_ROWS_A_CHUNK = 500;
const LEAST_SORTED_ROWS = 100_000;

const literal = (value: string | number, type: string): string => `${quoteText(String(value))}::${type}`;

/** The first and last chunk are open, and nulls have their own, so every row is in one whatever the cuts are. */
export function chunksBetween(key: readonly SplitColumn[], cuts: readonly Cut[]): PostgresChunk[] {
  const edges = [...new Set(cuts.map((cut) => `(${cut.join(', ')})`))];
  if (edges.length === 0) return [{}];
  const row = `(${key.map(({ sql }) => sql).join(', ')})`;
  const nullable = key.filter((column) => column.nullable);
  const ranges = [undefined, ...edges].map((lower, index) => {
    const upper = edges[index];
    const conditions = [lower && `${row} >= ${lower}`, upper && `${row} < ${upper}`, ...nullable.map(isPresent)];
    return { where: conditions.filter(Boolean).join(' AND ') };
  });
  return nullable.length === 0 ? ranges : [...ranges, { where: `NOT (${nullable.map(isPresent).join(' AND ')})` }];
}

/** IS NOT NULL would look at the fields of a composite. */
function isPresent({ sql }: SplitColumn): string {
  return `${sql} IS DISTINCT FROM NULL`;
}

/** Cuts with equally many rows between them, taken from a sample of the rows within the bounds. */
export async function quantileBoundaries(
  session: PostgresSession,
  detail: PostgresDetail,
  key: readonly SplitColumn[],
  { chunks, census, settings }: { chunks: number; census: RowEstimate; settings: SplitSettings },
): Promise<Cut[]> {
  const share = Math.min(1, Math.max(census.fraction, (SAMPLED_ROWS_A_CHUNK * chunks) / Math.max(census.rows, 1)));
  const sorted = Math.max(LEAST_SORTED_ROWS, SORTED_ROWS_A_CHUNK * chunks);
  const where = [
    ...key.map(isPresent),
    ...key.slice(0, 1).flatMap((first) => withinBounds(first, settings)),
    `random() < ${sorted / Math.max(census.rows * share, 1)}`,
  ].join(' AND ');
  const names = key.map((_, index) => `k${index}`);
  // USING sorts by the very operator that the chunks compare with, which need not be the type's default one.
  const cuts = await session.rows<{ cut: string[] }>(
    `SELECT ARRAY[${names.map((name) => `${name}::text`).join(', ')}] AS cut
     FROM (
       SELECT *, row_number() OVER (ORDER BY ${names.map((name) => `${name} USING <`).join(', ')}) - 1 AS place,
         count(*) OVER () AS total
       FROM (SELECT ${key.map(({ sql }) => sql).join(', ')} ${rowsSql(detail, { where }, share)}) AS sample (${names.join(', ')})
     ) AS ranked
     WHERE place > 0 AND place * ${chunks} / total > (place - 1) * ${chunks} / total ORDER BY place`,
  );
  return cuts.map(({ cut }) => key.map(({ type }, index) => literal(cut[index] ?? '', type)));
}

function withinBounds({ sql, type }: SplitColumn, { lowerBound, upperBound }: SplitSettings): string[] {
  const boundType = STRIDES[type]?.type ?? type;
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
  const blame = (setting: string, remedy: string) => (error: unknown) => {
    throw settingError(setting, remedy, error);
  };
  await session
    .rows(`SELECT ${rowsSql(detail)} ORDER BY ${first.sql} USING < LIMIT 0`)
    .catch(blame('split.column', 'Choose a column whose values have an order.'));
  const type = STRIDES[first.type]?.type ?? first.type;
  const [lower, upper] = [settings.lowerBound, settings.upperBound].map((bound) =>
    bound === undefined ? `NULL::${type}` : literal(bound, type),
  );
  const { isReversed } = await session
    .row<{ isReversed: boolean | null }>(`SELECT ${lower} > ${upper} AS "isReversed"`)
    .catch(blame('split.lowerBound or split.upperBound', `Give values of the type ${first.type}.`));
  if (isReversed) throw new JobError('split.lowerBound is greater than split.upperBound. Exchange them.');
}

/** The type that bounds are read as, and the cut at `step` of `steps` between `low` and `high`. */
const WHOLE = { type: 'bigint', cut: 'low + div((high::numeric - low) * step, steps)' };
const FRACTIONAL = { type: 'numeric', cut: 'low + (high - low) * step / steps' };
const MOMENT = 'low + (high - low) * (step::float8 / steps)';
const STRIDES: Readonly<Record<string, { readonly type: string; readonly cut: string }>> = {
  smallint: WHOLE,
  integer: WHOLE,
  bigint: WHOLE,
  numeric: FRACTIONAL,
  real: FRACTIONAL,
  'double precision': FRACTIONAL,
  date: { type: 'date', cut: 'low + ((high - low)::bigint * step / steps)::int' },
  'timestamp without time zone': { type: 'timestamp', cut: MOMENT },
  'timestamp with time zone': { type: 'timestamptz', cut: MOMENT },
};

/** Cuts at equal distances between both bounds. Undefined where a bound is missing, or the type has no distances. */
export async function evenlySpacedBoundaries(
  session: PostgresSession,
  column: SplitColumn,
  chunks: number,
  { lowerBound, upperBound }: SplitSettings,
): Promise<Cut[] | undefined> {
  const stride = STRIDES[column.type];
  if (!stride || lowerBound === undefined || upperBound === undefined) return undefined;
  const cuts = await session.rows<{ text: string }>(
    `SELECT cut::text AS text FROM (
       SELECT DISTINCT ${stride.cut} AS cut
       FROM (VALUES ($1::${stride.type}, $2::${stride.type}, $3::int)) AS given (low, high, steps), generate_series(1, steps - 1) AS step
     ) AS cuts ORDER BY cut`,
    [String(lowerBound), String(upperBound), chunks],
  );
  return cuts.map(({ text }) => [literal(text, stride.type)]);
}
