import type { Task } from '../../../model/task/task';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest, DescribeRequest, SourceTable, Split, TableRequest } from '../../source/source';
import type { FileFormat } from '../file-format';
import type { SourceFile } from '../source-file';
import { describeFiles, type ParquetDetail } from './describe';
import { readStretches } from './read';
import { type Stretch, splitFiles } from './split';

/** Parquet from any writer. Footers give the types and the chunks, so only reading touches the pages. */
export class ParquetFormat implements FileFormat<ParquetDetail, Stretch[]> {
  describe(files: readonly SourceFile[], request: DescribeRequest, task: Task): Promise<SourceTable<ParquetDetail>> {
    return describeFiles(files, request, task);
  }

  split(
    files: readonly SourceFile[],
    { table, spec }: TableRequest<ParquetDetail>,
    task: Task,
  ): Promise<Split<Stretch[]>> {
    return splitFiles(files, table.detail.rows, spec.split, task);
  }

  read(
    files: readonly SourceFile[],
    request: ChunkRequest<ParquetDetail, Stretch[]>,
    sink: ChunkSink,
    task: Task,
  ): Promise<void> {
    return readStretches(files, request, sink, task);
  }

  async count(_files: readonly SourceFile[], { table }: TableRequest<ParquetDetail>): Promise<number> {
    return table.detail.rows;
  }
}
