import { messageOf, RefusedError } from '../../model/errors/errors';
import { quoteName, snakeCase } from '../../model/text/names';
import type { DuckDbSession } from '../duckdb/session';
import { duckType } from '../duckdb/staged-sql';
import { type PartColumn, partColumns } from '../staging/parts';
import type { SourceColumn, SourceTable } from './source';

/** The columns that a source gives to the sink, in their order. */
export function sinkColumns({ layout, filterColumns = [] }: SourceTable): PartColumn[] {
  return [...partColumns(layout), ...filterColumns.map(({ sourceName, type }) => ({ name: sourceName, type }))];
}

/** Names the columns of a source's query v0, v1 and so on. */
export function queryValuesSql(query: string, table: SourceTable): string {
  const names = sinkColumns(table).map((_, index) => `v${index}`);
  return `FROM (\n${query}\n) given(${names.join(', ')})`;
}

/**
 * Names the columns v0, v1… of `values` as parts name them, and applies the filter that the source left to the sink.
 * The filter sees each column by its name in the source and in snake case, and a filter column in place of a kept one.
 */
export function stagedRowsSql(values: string, table: SourceTable, filter: string | undefined): string {
  const kept = partColumns(table.layout);
  const list = kept.map(({ name }, index) => `_cassferry_${index} AS ${quoteName(name)}`).join(', ');
  const own = kept.map((_, index) => `v${index} AS _cassferry_${index}`);
  if (filter === undefined || table.filterColumns === undefined)
    return `SELECT ${list} FROM (SELECT ${own.join(', ')} FROM (${values}))`;

  const indexed: [SourceColumn, number][] = [
    ...table.filterColumns.map((column, index): [SourceColumn, number] => [column, kept.length + index]),
    ...table.layout.columns.map((column, index): [SourceColumn, number] => [column, index]),
  ];
  const visible = new Map<string, string>();
  for (const nameForm of [(name: string): string => name, snakeCase]) {
    for (const [{ sourceName, type }, index] of indexed) {
      const name = nameForm(sourceName);
      if (name !== '' && !visible.has(name.toLowerCase()))
        visible.set(name.toLowerCase(), `${comparable(`v${index}`, type)} AS ${quoteName(name)}`);
    }
  }
  const passing = `SELECT * FROM (SELECT ${[...own, ...visible.values()].join(', ')} FROM (${values})) WHERE (\n${filter}\n)`;
  return `SELECT ${list} FROM (${passing})`;
}

/** Parts hold these as text, where 9:00 would come after 10:00 and a UUID in capitals would equal none. */
function comparable(value: string, { kind }: SourceColumn['type']): string {
  if (kind === 'uuid') return `CAST(${value} AS UUID)`;
  return kind === 'time' ? `CAST(${value} AS TIME_NS)` : value;
}

/** Refuses a filter that is not one valid condition on the table's columns. */
export async function checkFilter(session: DuckDbSession, table: SourceTable, filter: string): Promise<void> {
  const nullRow = `SELECT ${sinkColumns(table)
    .map(({ type }, index) => `CAST(NULL AS ${duckType(type)}) AS v${index}`)
    .join(', ')}`;
  try {
    // Preparing refuses a second statement.
    (await session.connection.prepare(stagedRowsSql(nullRow, table, filter))).destroySync();
    await session.run(stagedRowsSql(nullRow, table, filter));
  } catch (error) {
    throw filterRefusal(error);
  }
}

export function filterRefusal(error: unknown): RefusedError {
  const message = messageOf(error);
  // A failed conversion quotes the value, which may come from a row.
  const reason = /^(Conversion|Invalid Input) Error/.test(message)
    ? 'a value cannot be converted to the type that it is compared with'
    : message.split('\n')[0];
  return new RefusedError(
    `filter cannot be applied: ${reason}. Correct it: it is a DuckDB condition on the source's columns.`,
  );
}
