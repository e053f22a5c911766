import type { FileFormat } from '../inputs/file-format';
import { describeFiles, type ParquetDetail } from './describe';
import { readRowGroups } from './read';
import { type RowGroupRange, splitFiles } from './split';

/** Parquet from any writer. Footers give the types and the chunks, so only reading touches the pages. */
export const parquetFormat: FileFormat<ParquetDetail, RowGroupRange[]> = {
  describe: describeFiles,
  split: (files, { table, spec }, task) => splitFiles(files, table.detail.rows, spec.split, task),
  read: readRowGroups,
  count: async (_files, { table }) => table.detail.rows,
};
