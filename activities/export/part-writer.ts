import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDbSession } from '../../connectors/duckdb/session';
import { filterRefusal, queryValuesSql, sinkColumns, stagedRowsSql } from '../../connectors/source/row-filter';
import type { ChunkSink } from '../../connectors/source/sink';
import type { SourceTable } from '../../connectors/source/source';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { parquetToCsvSql } from '../../connectors/staging/parts';
import { RejectsFile } from '../../connectors/staging/rejects-file';
import { pathSegment } from '../../connectors/staging/store';
import type { RejectedRow, TextRow } from '../../connectors/staging/text-row';
import { writeParquet } from '../../connectors/staging/write-parquet';
import { messageOf, RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { rowsIn, type StagedFile } from '../../model/manifest/manifest';
import { addCounts } from '../../model/results/results';
import type { Task } from '../../model/task/task';
import type { TimeSheet } from '../../model/task/time-sheet';
import type { Segment } from '../records/export-records';
import { type BufferedCsv, CsvBuffer, csvOf } from './csv-buffer';
import { csvConversion, isBadValue } from './csv-conversion';

/** How much text makes a part. It bounds an export's scratch space and an import's memory. */
const PART_TEXT_BYTES = 64 << 20;
const QUERY_PART_BYTES = 16 << 20;

interface PartWriterOptions {
  readonly folder: ExportFolder;
  readonly spec: TableSpec;
  readonly table: SourceTable;
  readonly chunk: number;
  /** The rows that earlier attempts committed. */
  readonly rowsBefore: number;
  /** The table's write time. A rejected row keeps it, so that reloading the row cannot overwrite a later write. */
  readonly writeTime: bigint;
  readonly time: TimeSheet;
  readonly partTextBytes?: number | undefined;
  /** Commits the files up to a position of the source. */
  commit(segment: Segment, next: unknown): Promise<void>;
}

/** Turns one attempt's rows into parts, under names that no other attempt uses. */
export class PartWriter implements ChunkSink {
  readonly #csv: CsvBuffer;
  readonly #rejects: RejectsFile;
  readonly #attempt = crypto.randomUUID().slice(0, 8);
  #session: DuckDbSession | undefined;
  #parts: StagedFile[] = [];
  #warnings: Record<string, number> | undefined;
  #files = 0;
  #rows: number;

  constructor(
    private readonly options: PartWriterOptions,
    private readonly task: Task,
  ) {
    this.#rows = options.rowsBefore;
    this.#csv = new CsvBuffer(() => task.scratch(), sinkColumns(options.table).length);
    this.#rejects = new RejectsFile(options.table.layout, task);
  }

  async writeCsv(bytes: Buffer): Promise<number> {
    const limit = this.options.partTextBytes ?? PART_TEXT_BYTES;
    const rowsAtStart = this.#rows;
    for (let rest = bytes; rest.length > 0; ) {
      if (this.#csv.bytes >= limit && this.#csv.atRowEnd) await this.#convertCsv();
      const before = this.#csv.rows;
      rest = await this.#csv.add(rest, limit);
      await this.#count(this.#csv.rows - before);
    }
    return this.#rows - rowsAtStart;
  }

  async writeRows(rows: readonly TextRow[]): Promise<void> {
    await this.writeCsv(csvOf(rows));
  }

  async writeQuery(session: DuckDbSession, sql: string): Promise<void> {
    await this.#count(await this.#stage(session, queryValuesSql(sql, this.options.table), QUERY_PART_BYTES));
  }

  reject(row: RejectedRow): Promise<void> {
    return this.#rejects.reject({ ...row, writeTime: row.writeTime ?? this.options.writeTime });
  }

  warn(sentence: string, rows: number): void {
    this.#warnings ??= {};
    addCounts(this.#warnings, { [sentence]: rows });
  }

  async checkpoint(position: unknown): Promise<void> {
    this.task.advance();
    // Committing a little early avoids a second, small part in each segment.
    const isEnough = this.#csv.bytes >= (this.options.partTextBytes ?? PART_TEXT_BYTES) * 0.75;
    if (isEnough || this.#parts.length > 0 || this.#rejects.rows >= 10_000)
      await this.options.commit(await this.finishSegment(), position);
  }

  async finishSegment(): Promise<Segment> {
    await this.#convertCsv();
    const { folder, spec } = this.options;
    const rejects = await this.#rejects.store(folder, `_rejects/${pathSegment(spec.name)}/${this.#nextName()}.parquet`);
    const warnings = this.#warnings;
    this.#warnings = undefined;
    return { parts: this.#parts.splice(0), rejects, warnings };
  }

  /** Removes what was uploaded and belongs to no segment. */
  async close(): Promise<void> {
    this.#session?.close();
    const uncommitted = this.#parts.splice(0).map(({ path }) => path);
    await Promise.allSettled([this.#rejects.discard(), this.options.folder.remove(uncommitted)]);
  }

  async #count(rows: number): Promise<void> {
    this.#rows += rows;
    this.task.advance({ rows: this.#rows });
    await this.options.time.during('held', () => this.task.pace(rows));
  }

  async #convertCsv(): Promise<void> {
    const file = await this.#csv.take();
    if (!file) return;
    this.#session ??= await DuckDbSession.open(this.task, { threads: 1, memoryLimit: '2GB' });
    const rejectedBefore = this.#rejects.rows;
    const staged = await this.#stageCsv(this.#session, file);
    const found = staged + this.#rejects.rows - rejectedBefore;
    if (!this.#filters && found !== file.rows) throw new Error(`${file.rows} rows were read and ${found} were staged.`);
    await rm(file.path);
  }

  async #stageCsv(session: DuckDbSession, file: BufferedCsv): Promise<number> {
    const conversion = csvConversion(this.options.table, file);
    try {
      return await this.#stage(session, conversion.allRows);
    } catch (error) {
      if (!isBadValue(error)) throw error;
    }
    try {
      for await (const row of conversion.badRows(session)) await this.reject(row);
      return await this.#stage(session, conversion.goodRows);
    } catch (error) {
      if (!isBadValue(error)) throw error;
      // DuckDB's message would quote the row.
      if (messageOf(error).includes('CSV Error'))
        throw new RefusedError(
          'the source gave text that is not valid UTF-8. Correct it there, or leave it out with `filter`.',
        );
      throw this.#filters ? filterRefusal(error) : error;
    }
  }

  get #filters(): boolean {
    return this.options.table.filterColumns !== undefined && this.options.spec.filter !== undefined;
  }

  async #stage(session: DuckDbSession, values: string, fileBytes?: number): Promise<number> {
    const { folder, spec, table, time } = this.options;
    const format = spec.format ?? 'parquet';
    const target = join(this.task.scratch(), crypto.randomUUID());
    const sql = stagedRowsSql(values, table, spec.filter);
    const first = this.#parts.length;
    for (const { file: parquetFile, rows } of await writeParquet(session, table.layout, sql, target, fileBytes)) {
      if (rows === 0) continue;
      const localFile = format === 'csv' ? `${parquetFile}.csv` : parquetFile;
      if (format === 'csv') await session.run(parquetToCsvSql(table.layout, parquetFile, localFile));
      const path = `${pathSegment(spec.name)}/${this.#nextName()}.${format}`;
      this.#parts.push(await time.during('staging', () => folder.upload(path, localFile, rows, this.task)));
      await rm(localFile);
    }
    await rm(target, { recursive: true, force: true });
    return rowsIn(this.#parts.slice(first));
  }

  #nextName(): string {
    return `part-${String(this.options.chunk).padStart(5, '0')}-${this.#attempt}-${String(this.#files++).padStart(4, '0')}`;
  }
}
