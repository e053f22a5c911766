import type { DuckDbSession } from '../../connectors/duckdb/session';
import { fromTextSql } from '../../connectors/duckdb/staged-sql';
import { sinkColumns } from '../../connectors/source/row-filter';
import type { SourceTable } from '../../connectors/source/source';
import { readCsvSql } from '../../connectors/staging/parts';
import type { RejectedRow } from '../../connectors/staging/text-row';
import { messageOf } from '../../model/errors/errors';
import { SIDE_COLUMNS } from '../../model/manifest/manifest';
import type { BufferedCsv } from './csv-buffer';

/** The queries that convert buffered CSV to its staged types, as the columns v0, v1 and so on. */
export class CsvConversion {
  readonly #csv: string;
  readonly #values: readonly string[];
  /** SQL for the index of the first value that is not of its type. */
  readonly #badColumn: string;

  constructor(
    private readonly table: SourceTable,
    file: BufferedCsv,
  ) {
    this.#values = sinkColumns(table).map(({ type }, index) => fromTextSql(`c${index}`, type));
    this.#csv = readCsvSql(file.path, this.#values.length, file.longestRow);
    const cases = this.#values.map(
      (value, index) => `WHEN c${index} IS NOT NULL AND TRY(${value}) IS NULL THEN ${index}`,
    );
    this.#badColumn = `CASE ${cases.join(' ')} END`;
  }

  /** Fails on the first bad value, and is the fastest. */
  get allRows(): string {
    return `SELECT ${this.#values.map((value, index) => `${value} AS v${index}`).join(', ')} FROM ${this.#csv}`;
  }

  get goodRows(): string {
    const values = this.#values.map((value, index) => `TRY(${value}) AS v${index}`);
    return `SELECT ${values.join(', ')} FROM ${this.#csv} WHERE ${this.#badColumn} IS NULL`;
  }

  async *badRows(session: DuckDbSession): AsyncIterable<RejectedRow> {
    const columns = sinkColumns(this.table);
    const result = await session.run(
      `FROM (SELECT *, ${this.#badColumn} AS bad_column FROM ${this.#csv}) WHERE bad_column IS NOT NULL`,
    );
    for await (const rows of result.yieldRowsJson()) {
      for (const row of rows) {
        const values = row.slice(0, -1) as (string | null)[];
        const side = (name: string): string | undefined =>
          values[columns.findIndex((column) => column.name === name)] ?? undefined;
        const [line, writeTime] = [side(SIDE_COLUMNS.line.name), side(SIDE_COLUMNS.writeTime.name)];
        const column = columns[Number(row.at(-1))];
        yield {
          values,
          column: column?.name,
          reason: badValueReason(column?.type.kind),
          line: line === undefined ? undefined : Number(line),
          writeTime: writeTime === undefined ? undefined : BigInt(writeTime),
        };
      }
    }
  }
}

function badValueReason(kind: string | undefined): string {
  const reason = `not a value that Parquet can hold as ${kind}`;
  if (kind !== 'list') return reason;
  return `${reason}: its dimensions, its bounds or an element do not fit; give the column the type text`;
}

export function isBadValue(error: unknown): boolean {
  return /^(Conversion|Invalid Input|Out of Range) Error/.test(messageOf(error));
}
