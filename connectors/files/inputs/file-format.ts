import type { Task } from '../../../model/task/task';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest, DescribeRequest, SourceTable, Split, TableRequest } from '../../source/source';
import type { SourceFile } from './source-file';

/** Independent pieces, so that any sequence of them is a chunk too. `file` is an index into the files. */
export type FileChunk = readonly { readonly file: number }[];

/**
 * One file format, with the same methods and rules as a `Source`. Each call gets all of the table's files, at least one
 * and always in the same order, so `Detail` and `Chunk` can refer to a file by its index. If the job has a `filter`,
 * `describe` sets `filterColumns`, and the file source then checks the filter.
 */
export interface FileFormat<Detail = unknown, Chunk extends FileChunk = FileChunk> {
  describe(files: readonly SourceFile[], request: DescribeRequest, task: Task): Promise<SourceTable<Detail>>;
  split(files: readonly SourceFile[], request: TableRequest<Detail>, task: Task): Promise<Split<Chunk>>;
  read(files: readonly SourceFile[], request: ChunkRequest<Detail, Chunk>, sink: ChunkSink, task: Task): Promise<void>;
  count?(files: readonly SourceFile[], request: TableRequest<Detail>, task: Task): Promise<number | undefined>;
}
