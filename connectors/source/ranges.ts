/** Splitting a table of a SQL database into ranges of a key. The server orders the values, so they are only text here. */
import type { SplitSettings } from '../../model/job/schema';

/** From `from`, inclusive, to `to`, exclusive. Exports store it, so its meaning must not change. */
export interface KeyRange {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
}

export function asksForKeyRanges({ method = 'auto', column, lowerBound, upperBound }: SplitSettings): boolean {
  return method === 'key' || (method === 'auto' && (column ?? lowerBound ?? upperBound) !== undefined);
}

/** The first and last range are open, so every value but null is in exactly one, whatever the boundaries are. */
export function rangesBetween(sortedBoundaries: readonly string[]): KeyRange[] {
  const boundaries = [...new Set(sortedBoundaries)];
  return [undefined, ...boundaries].map((from, index) => ({ from, to: boundaries[index] }));
}

/** `key` and both ends of the range are SQL expressions. */
export function rangeConditions(key: string, { from, to }: KeyRange): string[] {
  return [...(from === undefined ? [] : [`${key} >= ${from}`]), ...(to === undefined ? [] : [`${key} < ${to}`])];
}

interface Quantiles {
  readonly chunks: number;
  readonly orderBy: string;
  /** A SELECT of the key and of these further columns, from the rows to divide. */
  rows(columns: string): string;
  /** The expression for a boundary, in which those rows are named `q`. */
  readonly boundary: string;
}

/** Selects, in order, the boundaries that put the same number of rows in each chunk. */
export function quantilesSql({ chunks, orderBy, rows, boundary }: Quantiles): string {
  const numbered = rows(`ROW_NUMBER() OVER (ORDER BY ${orderBy}) - 1 AS place, COUNT(*) OVER () AS total`);
  return `SELECT ${boundary} AS boundary FROM (${numbered}) q
    WHERE q.place > 0 AND MOD(q.place * ${chunks}, q.total) < ${chunks} ORDER BY q.place`;
}
