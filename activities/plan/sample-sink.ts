import type { DuckDbSession } from '../../connectors/duckdb/session';
import { toTextSql } from '../../connectors/duckdb/staged-sql';
import { filterRefusal, queryValuesSql, sinkColumns, stagedRowsSql } from '../../connectors/source/row-filter';
import type { ChunkSink } from '../../connectors/source/sink';
import type { SourceTable } from '../../connectors/source/source';
import type { RejectedRow, TextRow } from '../../connectors/staging/text-row';
import type { Task } from '../../model/task/task';
import { quoteName } from '../../model/text/names';
import { CsvBuffer, csvOf } from '../export/csv-buffer';
import { csvConversion, isBadValue } from '../export/csv-conversion';

export interface StagedSampleRow {
  /** The layout's columns, as staging text. */
  readonly values: TextRow;
  readonly rejected?: Pick<RejectedRow, 'column' | 'reason'> | undefined;
}

const FIRST_BATCH_BYTES = 16 << 10;
const MAX_BATCH_BYTES = 16 << 20;

/** Keeps the first rows of a table as a part would hold them, and then stops the source by throwing. */
export class SampleSink implements ChunkSink {
  readonly rows: StagedSampleRow[] = [];
  readonly #csv: CsvBuffer;
  #batchBytes = FIRST_BATCH_BYTES;

  constructor(
    private readonly table: SourceTable,
    private readonly filter: string | undefined,
    private readonly wanted: number,
    private readonly session: DuckDbSession,
    task: Task,
  ) {
    this.#csv = new CsvBuffer(() => task.scratch(), sinkColumns(table).length);
  }

  get isFull(): boolean {
    return this.rows.length >= this.wanted;
  }

  async writeCsv(bytes: Buffer): Promise<number> {
    let rows = 0;
    for (let rest = bytes; rest.length > 0; ) {
      const before = this.#csv.rows;
      rest = await this.#csv.add(rest, this.#batchBytes);
      rows += this.#csv.rows - before;
      if (this.#csv.bytes < this.#batchBytes || !this.#csv.atRowEnd) continue;
      await this.flush();
      // A filter that few rows pass would otherwise cost a query for every few rows.
      this.#batchBytes = Math.min(this.#batchBytes * 4, MAX_BATCH_BYTES);
    }
    return rows;
  }

  async writeRows(rows: readonly TextRow[]): Promise<void> {
    await this.writeCsv(csvOf(rows));
  }

  writeQuery(session: DuckDbSession, sql: string): Promise<void> {
    return this.#take(session, queryValuesSql(sql, this.table));
  }

  async reject({ values, column, reason }: RejectedRow): Promise<void> {
    this.#keep({ values, rejected: { column, reason } });
  }

  async checkpoint(): Promise<void> {}

  /** Takes the rows that are still in the buffer. */
  async flush(): Promise<void> {
    const file = await this.#csv.take();
    if (!file) return;
    const conversion = csvConversion(this.table, file);
    await this.#take(this.session, conversion.goodRows);
    for await (const row of conversion.badRows(this.session)) await this.reject(row);
  }

  async #take(session: DuckDbSession, values: string): Promise<void> {
    const texts = this.table.layout.columns.map(({ name, type }) => toTextSql(`staged.${quoteName(name)}`, type));
    const staged = stagedRowsSql(values, this.table, this.filter);
    const rows = await session
      .rows(`SELECT ${texts.join(', ')} FROM (${staged}) staged LIMIT ${this.wanted}`)
      .catch((error: unknown) => Promise.reject(this.filter && isBadValue(error) ? filterRefusal(error) : error));
    for (const row of rows) this.#keep({ values: row as TextRow });
  }

  #keep(row: StagedSampleRow): void {
    if (!this.isFull) this.rows.push(row);
    if (this.isFull) throw new Error('The sample is complete.');
  }
}
