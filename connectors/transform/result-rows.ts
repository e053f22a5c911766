import { quoteName, snakeCase } from '../../model/text/names';

/** A column as a filter sees it. */
interface FilterValue {
  readonly sourceName: string;
  readonly sql: string;
}

/** What `resultRowsSql` calls a relation's column, so that it cannot collide with a user's name. */
export const columnAt = (index: number): string => `_cassferry_v${index}`;

/**
 * Selects `values` from the rows of a relation that pass a filter. The filter sees each column by its source name
 * and in snake case. Unlike the sink's, it sees them before they are staged, and so compares a HUGEINT as a number.
 */
export function resultRowsSql(
  relation: string,
  width: number,
  values: readonly string[],
  filter?: { readonly condition: string; readonly columns: readonly FilterValue[] },
): string {
  const rows = `${relation} _cassferry_rows(${Array.from({ length: width }, (_, index) => columnAt(index)).join(', ')})`;
  if (!filter) return `SELECT ${values.join(', ')} FROM ${rows}`;
  const visible = new Map<string, string>();
  for (const toName of [(name: string): string => name, snakeCase]) {
    for (const { sourceName, sql } of filter.columns) {
      const name = toName(sourceName);
      if (name !== '' && !visible.has(name.toLowerCase()))
        visible.set(name.toLowerCase(), `${sql} AS ${quoteName(name)}`);
    }
  }
  const named = `SELECT *, ${[...visible.values()].join(', ')} FROM ${rows}`;
  return `SELECT ${values.join(', ')} FROM (${named}) WHERE (\n${filter.condition}\n)`;
}
