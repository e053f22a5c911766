/** The column that a table is split by, and how its values become range boundaries. */
import oracledb from 'oracledb';
import { JobError, RefusedError, ValueError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { formatDecimal, parseDecimal } from '../../model/values/numbers';
import { formatDateTime, fromMilliseconds, parseDateTime, toMilliseconds } from '../../model/values/times';
import { sourceColumn } from '../source/layout';
import { type Form, isNational, type OracleColumn } from './column-types';
import type { Binds } from './driver/session';

const DATE_TIME_FORMS: readonly Form[] = ['date', 'timestamp', 'instant'];
const ORDERED_FORMS: readonly Form[] = ['number', 'text', 'raw', ...DATE_TIME_FORMS];

/** `split.column`, or else the first column of the primary key. */
export function splitColumnOf(
  { split = {} }: TableSpec,
  columns: readonly OracleColumn[],
  key: readonly string[] | undefined,
): OracleColumn | undefined {
  const column =
    split.column === undefined
      ? columns.find(({ sourceName }) => sourceName === key?.[0])
      : sourceColumn(split.column, columns, 'split.column');
  const isOrdered = column?.width !== undefined && ORDERED_FORMS.includes(column.form);
  if (column && !isOrdered && split.column !== undefined) {
    throw new RefusedError(
      `split.column ${column.sourceName} is a ${column.sourceType}. Choose a NUMBER, text, RAW, DATE or TIMESTAMP column.`,
    );
  }
  for (const setting of ['lowerBound', 'upperBound'] as const) {
    if (split[setting] !== undefined) checkBound(isOrdered ? column : undefined, String(split[setting]), setting);
  }
  return isOrdered ? column : undefined;
}

function checkBound(column: OracleColumn | undefined, bound: string, setting: string): void {
  if (!column || (column.form !== 'number' && !DATE_TIME_FORMS.includes(column.form)))
    throw new JobError(`split.${setting} needs a split.column that is a NUMBER, DATE or TIMESTAMP.`);
  try {
    if (column.form !== 'number') parseDateTime(bound);
    else if (Math.abs(parseDecimal(bound).scale) > 200) throw new ValueError('out of range for a NUMBER');
  } catch (error) {
    throw error instanceof ValueError ? new JobError(`split.${setting} is ${error.message}.`) : error;
  }
}

/** Divides the span between two values into equal ranges, in exact arithmetic. */
export function evenlySpacedBoundaries({ form }: OracleColumn, lower: string, upper: string, chunks: number): string[] {
  const steps = (low: bigint, high: bigint): bigint[] =>
    Array.from(
      { length: high > low ? chunks - 1 : 0 },
      (_, i) => low + ((high - low) * BigInt(i + 1)) / BigInt(chunks),
    );
  if (form !== 'number') {
    const second = (text: string): bigint => toMilliseconds(parseDateTime(text)) / 1000n;
    return steps(second(lower), second(upper)).map((boundary) => formatDateTime(fromMilliseconds(boundary * 1000n)));
  }
  const [low, high] = [parseDecimal(lower), parseDecimal(upper)];
  const scale = Math.max(low.scale, high.scale, 0);
  return steps(low.unscaled * 10n ** BigInt(scale - low.scale), high.unscaled * 10n ** BigInt(scale - high.scale)).map(
    (unscaled) => formatDecimal({ unscaled, scale }),
  );
}

/** Oracle's calendar differs from staging's before 1583. Leaving out a boundary only makes a chunk larger. */
export function isUsableBoundary({ form }: OracleColumn, boundary: string): boolean {
  return !DATE_TIME_FORMS.includes(form) || (/^\d{4}-/.test(boundary) && boundary >= '1583');
}

/** A boundary in the column's own type, since converting the column instead would keep Oracle from using its index. */
export function boundarySql(column: OracleColumn, boundary: string, bind: string): { sql: string; binds?: Binds } {
  if (column.form === 'number') return { sql: formatDecimal(parseDecimal(boundary)) };
  if (column.form === 'raw') return { sql: `HEXTORAW(:${bind})`, binds: { [bind]: boundary.slice(2) } };
  if (column.form === 'text') {
    const type = isNational(column) ? oracledb.DB_TYPE_NVARCHAR : oracledb.DB_TYPE_VARCHAR;
    return { sql: `:${bind}`, binds: { [bind]: { type, val: boundary } } };
  }
  const text = formatDateTime(parseDateTime(boundary)).replace(/\+00$/, '');
  if (column.form === 'date') return { sql: `TO_DATE('${text}', 'YYYY-MM-DD HH24:MI:SS')` };
  return { sql: `TIMESTAMP '${text}${column.form === 'instant' ? ' +00:00' : ''}'` };
}
