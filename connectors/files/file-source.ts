import { JobError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import { sumOf } from '../../model/text/counts';
import { withDuckDb } from '../duckdb/session';
import { checkFilter } from '../source/row-filter';
import type { ChunkSink } from '../source/sink';
import type { ChunkRequest, DescribeRequest, Source, SourceTable, Split, TableRequest } from '../source/source';
import type { Store, StoredFile } from '../staging/store';
import { findFiles } from './find-files';
import { type FormatName, formatOf, isPlaceholder, loadFormat } from './formats';
import type { FileChunk, FileFormat } from './inputs/file-format';
import { SourceFile } from './inputs/source-file';

export interface FilesDetail {
  readonly format: FormatName;
  readonly files: readonly StoredFile[];
  /** The format's own detail. */
  readonly content: unknown;
}

/** CSV and Parquet files in a folder or a bucket. All the files that `from` matches are one table. */
export class FileSource implements Source<FilesDetail, FileChunk> {
  readonly engine = 'files';

  constructor(private readonly store: Store) {}

  check(): Promise<void> {
    return this.store.check();
  }

  async describe(request: DescribeRequest, task: Task): Promise<SourceTable<FilesDetail>> {
    const { from, filter } = request.spec;
    if (from === undefined) {
      throw new JobError('files cannot run a `query`. Name them in `from`, and put the SQL in a `transform`.');
    }
    const { files: matched, warnings } = await task.waitFor(findFiles(this.store, from, task));
    const open = (file: StoredFile): SourceFile => new SourceFile(this.store, file);
    const format = await formatOf(matched.map(open), task);
    const found = format === 'parquet' ? matched.filter((file) => !isPlaceholder(file)) : matched;
    const files = found.map(open);
    const table = await loadFormat(format).describe(files, request, task);
    if (filter !== undefined) await withDuckDb(task, (session) => checkFilter(session, table, filter));
    return {
      ...table,
      warnings: [...warnings, ...table.warnings],
      detail: { format, files: found, content: table.detail },
    };
  }

  split(request: TableRequest<FilesDetail>, task: Task): Promise<Split<FileChunk>> {
    const { format, files, table } = this.#open(request.table);
    return format.split(files, { ...request, table }, task);
  }

  read(request: ChunkRequest<FilesDetail, FileChunk>, sink: ChunkSink, task: Task): Promise<void> {
    const { format, files, table } = this.#open(request.table);
    return format.read(files, { ...request, table }, sink, task);
  }

  async count(request: TableRequest<FilesDetail>, task: Task): Promise<number | undefined> {
    const { format, files, table } = this.#open(request.table);
    // The files' own count includes the rows that a filter leaves out.
    return request.spec.filter === undefined ? format.count?.(files, { ...request, table }, task) : undefined;
  }

  async size({ detail }: SourceTable<FilesDetail>): Promise<{ bytes: number; measured: boolean }> {
    return { bytes: sumOf(detail.files, (file) => file.size), measured: true };
  }

  /** The store belongs to the connection. */
  async close(): Promise<void> {}

  #open(table: SourceTable<FilesDetail>): { format: FileFormat; files: SourceFile[]; table: SourceTable } {
    const { format, files, content } = table.detail;
    return {
      format: loadFormat(format),
      files: files.map((file) => new SourceFile(this.store, file)),
      table: { ...table, detail: content },
    };
  }
}
