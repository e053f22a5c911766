import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ParquetWriter } from 'parquetjs';
import type { StagedFile } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { quoteText } from '../../model/text/names';
import { withDuckDb } from '../duckdb/session';
import type { ExportFolder } from './export-folder';

const ROW_GROUP_CHARACTERS = 16 << 20;
const ROW_GROUP_ROWS = 4096;

/** A Parquet file of text columns, written a row at a time: rejects and differences. It exists once it has a row. */
export class RowFile {
  rows = 0;
  readonly #columns: readonly string[];
  #open: { readonly writer: ParquetWriter; readonly localFile: string } | undefined;
  #buffered = { rows: 0, characters: 0 };

  constructor(
    columns: readonly string[],
    private readonly task: Task,
  ) {
    // parquetjs reads a comma in a name as nesting, and keeps its fields in a plain object.
    this.#columns = columns.map((name) => (name in Object.prototype ? `${name}_` : name.replaceAll(',', '_')));
  }

  async add(values: readonly (string | null | undefined)[]): Promise<void> {
    this.#open ??= await this.#start();
    const entries = this.#columns.flatMap((name, index): [string, string][] =>
      values[index] == null ? [] : [[name, values[index]]],
    );
    this.rows++;
    this.#buffered.rows++;
    this.#buffered.characters += entries.reduce((sum, [, value]) => sum + value.length, 0);
    const isFull = this.#buffered.rows >= ROW_GROUP_ROWS || this.#buffered.characters >= ROW_GROUP_CHARACTERS;
    if (isFull) this.#buffered = { rows: 0, characters: 0 };
    this.#open.writer.setRowGroupSize(isFull ? 1 : ROW_GROUP_ROWS);
    await this.#open.writer.appendRow(Object.fromEntries(entries));
    this.task.advance();
  }

  /** Uploads the rows so far, if there are any, and starts a new file. */
  async store(folder: ExportFolder, path: string): Promise<StagedFile[]> {
    if (!this.#open) return [];
    const [{ writer, localFile }, rows] = [this.#open, this.rows];
    this.#open = undefined;
    this.rows = 0;
    await writer.close();
    const file = await folder.upload(path, localFile, rows, this.task);
    await rm(localFile);
    return [file];
  }

  /** Closes the file of a task that failed. */
  async discard(): Promise<void> {
    await this.#open?.writer.close().catch(() => {});
    this.#open = undefined;
  }

  async #start(): Promise<{ writer: ParquetWriter; localFile: string }> {
    // It is slow to load, and most jobs reject nothing.
    const { ParquetSchema, ParquetWriter } = require('parquetjs') as typeof import('parquetjs');
    const localFile = join(this.task.scratch(), `${crypto.randomUUID()}.parquet`);
    const schema = new ParquetSchema(
      Object.fromEntries(this.#columns.map((name) => [name, { type: 'UTF8', optional: true }])),
    );
    const options = { useDataPageV2: false, flags: 'w' };
    return { writer: await ParquetWriter.openFile(schema, localFile, options), localFile };
  }
}

export type TextRecord = Record<string, string | null>;

/** The first rows of such files that meet a SQL condition. */
export async function readRowFiles(
  folder: ExportFolder,
  files: readonly StagedFile[],
  limit: number,
  task: Task,
  condition = 'true',
): Promise<TextRecord[]> {
  const records: TextRecord[] = [];
  for (const file of files) {
    if (records.length >= limit) break;
    const localFile = await folder.download(file, task);
    const sql = `FROM read_parquet(${quoteText(localFile)}) WHERE ${condition} LIMIT ${Math.min(limit - records.length, file.rows)}`;
    const rows = await withDuckDb(task, async (session) => (await session.run(sql)).getRowObjectsJson());
    for (const row of rows) records.push(row as TextRecord);
    await rm(localFile);
  }
  return records;
}
