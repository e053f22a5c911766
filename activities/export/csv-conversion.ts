import type { DuckDbSession } from '../../connectors/duckdb/session';
import { fromTextSql } from '../../connectors/duckdb/staged-sql';
import { sinkColumns } from '../../connectors/source/row-filter';
import type { SourceTable } from '../../connectors/source/source';
import { type PartColumn, readCsvSql } from '../../connectors/staging/parts';
import type { RejectedRow } from '../../connectors/staging/text-row';
import { messageOf } from '../../model/errors/errors';
import { SIDE_COLUMNS } from '../../model/manifest/manifest';
import type { BufferedCsv } from './csv-buffer';

/** The queries that convert buffered CSV to its staged types, as the columns v0, v1 and so on. */
export function csvConversion(table: SourceTable, file: BufferedCsv) {
  const columns = sinkColumns(table);
  const values = columns.map(({ type }, index) => fromTextSql(`c${index}`, type));
  const csv = readCsvSql(file.path, values.length, file.longestRow);
  const cases = values.map((value, index) => `WHEN c${index} IS NOT NULL AND TRY(${value}) IS NULL THEN ${index}`);
  const firstBad = `CASE ${cases.join(' ')} END`;
  const select = (list: string[]): string => `SELECT ${list.map((sql, index) => `${sql} AS v${index}`)} FROM ${csv}`;
  return {
    /** Fails on the first bad value, and is the fastest. */
    allRows: select(values),
    goodRows: `${select(values.map((value) => `TRY(${value})`))} WHERE ${firstBad} IS NULL`,
    async *badRows(session: DuckDbSession): AsyncIterable<RejectedRow> {
      const result = await session.run(`FROM (SELECT *, ${firstBad} AS bad FROM ${csv}) WHERE bad IS NOT NULL`);
      for await (const rows of result.yieldRowsJson()) for (const row of rows) yield rejectedRow(columns, row);
    },
  };
}

/** `row` holds the text of each column, and then the index of the first bad one. */
function rejectedRow(columns: readonly PartColumn[], row: readonly unknown[]): RejectedRow {
  const values = row.slice(0, -1) as (string | null)[];
  const side = (name: string): string | undefined =>
    values[columns.findIndex((column) => column.name === name)] ?? undefined;
  const [line, writeTime] = [side(SIDE_COLUMNS.line.name), side(SIDE_COLUMNS.writeTime.name)];
  const column = columns[Number(row.at(-1))];
  return {
    values,
    column: column?.name,
    reason: badValueReason(column?.type.kind),
    line: line === undefined ? undefined : Number(line),
    writeTime: writeTime === undefined ? undefined : BigInt(writeTime),
  };
}

function badValueReason(kind: string | undefined): string {
  const reason = `not a value that Parquet can hold as ${kind}`;
  if (kind !== 'list') return reason;
  return `${reason}: its dimensions, its bounds or an element do not fit; give the column the type text`;
}

export function isBadValue(error: unknown): boolean {
  return /^(Conversion|Invalid Input|Out of Range) Error/.test(messageOf(error));
}
