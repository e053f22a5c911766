/** The columns of a staged table's parts, and the SQL that reads and writes them. */
import { type PartFormat, SIDE_COLUMNS, type TableLayout } from '../../model/manifest/manifest';
import type { StagedType } from '../../model/manifest/staged-type';
import { quoteName, quoteText } from '../../model/text/names';
import { fromTextSql, toTextSql } from '../duckdb/staged-sql';

export interface PartColumn {
  readonly name: string;
  readonly type: StagedType;
}

/** The longest row, as text, that can be staged. */
export const MAX_ROW_BYTES = 128 << 20;

export function partColumns({ columns, sideColumns }: TableLayout): PartColumn[] {
  return [...columns, ...sideColumns.map((side) => SIDE_COLUMNS[side])];
}

/** Reads the CSV dialect of `ChunkSink.writeCsv`, after a header line, as the VARCHAR columns c0, c1 and so on. */
export function readCsvSql(localFile: string, width: number, longestRow: number): string {
  const columns = Array.from({ length: width }, (_, index) => `c${index}: 'VARCHAR'`).join(', ');
  // The parallel reader guesses where rows begin, and can be wrong at a quoted line break.
  return `read_csv(${quoteText(localFile)}, auto_detect = false, header = true, parallel = false, columns = {${columns}},
    delim = ',', quote = '"', escape = '"', new_line = '\\n', nullstr = '\\N', allow_quoted_nulls = false, comment = '',
    max_line_size = ${Math.max(longestRow + 1024, 1 << 18)}, buffer_size = ${Math.max(2 * longestRow + 2048, 4 << 20)})`;
}

/** A query for the rows of a downloaded part, in their staged types and in the part's order. */
export function readPartSql(
  table: TableLayout & { readonly format: PartFormat },
  localFile: string,
  bytes: number,
): string {
  const columns = partColumns(table);
  if (table.format === 'parquet') {
    return `SELECT ${columns.map(({ name }) => quoteName(name)).join(', ')} FROM read_parquet(${quoteText(localFile)}, hive_partitioning = false)`;
  }
  const typed = columns.map(({ name, type }, index) => `${fromTextSql(`part.c${index}`, type)} AS ${quoteName(name)}`);
  return `SELECT ${typed.join(', ')} FROM ${readCsvSql(localFile, columns.length, Math.min(bytes, MAX_ROW_BYTES))} part`;
}

export function parquetToCsvSql(layout: TableLayout, parquetFile: string, csvFile: string): string {
  const texts = partColumns(layout).map(
    ({ name, type }) => `${toTextSql(`staged.${quoteName(name)}`, type)} AS ${quoteName(name)}`,
  );
  return `COPY (SELECT ${texts.join(', ')} FROM (${readPartSql({ ...layout, format: 'parquet' }, parquetFile, 0)}) staged)
    TO ${quoteText(csvFile)} (FORMAT csv, HEADER, NULLSTR '\\N', FORCE_QUOTE *)`;
}
