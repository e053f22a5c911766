import type { Task } from '../../../model/task/task';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest, DescribeRequest, SourceTable, Split, TableRequest } from '../../source/source';
import type { FileFormat } from '../common/file-format';
import type { SourceFile } from '../common/source-file';
import { describeFiles, type ParquetDetail } from './describe';
import { readRowGroups } from './read';
import { type RowGroupRange, splitFiles } from './split';

/** Parquet from any writer. Footers give the types and the chunks, so only reading touches the pages. */
export class ParquetFormat implements FileFormat<ParquetDetail, RowGroupRange[]> {
  describe(files: readonly SourceFile[], request: DescribeRequest, task: Task): Promise<SourceTable<ParquetDetail>> {
    return describeFiles(files, request, task);
  }

  split(
    files: readonly SourceFile[],
    { table, spec }: TableRequest<ParquetDetail>,
    task: Task,
  ): Promise<Split<RowGroupRange[]>> {
    return splitFiles(files, table.detail.rows, spec.split, task);
  }

  read(
    files: readonly SourceFile[],
    request: ChunkRequest<ParquetDetail, RowGroupRange[]>,
    sink: ChunkSink,
    task: Task,
  ): Promise<void> {
    return readRowGroups(files, request, sink, task);
  }

  async count(_files: readonly SourceFile[], { table }: TableRequest<ParquetDetail>): Promise<number> {
    return table.detail.rows;
  }
}
