import { quoteText } from '../../model/text/names';

/**
 * SQL for whether `value` is null only because the column's bytes are kept as `raw` in one of the row's cell details
 * (see `CellDetail`). Undefined where the row has no such details.
 */
export function isRawValueSql(details: readonly string[], column: string, value: string): string | undefined {
  const pointer = quoteText(`/${column.replaceAll('~', '~0').replaceAll('/', '~1')}/raw`);
  const tests = details.map((detail) => `json_exists(${detail}, ${pointer})`);
  return tests.length === 0 ? undefined : `${value} IS NULL AND (${tests.join(' OR ')})`;
}
