import type { FileFormat } from '../inputs/file-format';
import { type CsvDetail, describeCsv } from './describe';
import type { CsvChunk } from './profile/chunks';
import { readChunk } from './read-chunk';

/** CSV and TSV. `describe` reads every row, so it also counts the rows and finds the chunk boundaries. */
export const csvFormat: FileFormat<CsvDetail, CsvChunk> = {
  describe: describeCsv,
  read: readChunk,

  async split(_files, { table: { detail } }) {
    const later = detail.rows === undefined ? '; the export splits large uncompressed UTF-8 files further' : '';
    return { method: `by file and line${later}`, chunks: detail.chunks };
  },

  async count(_files, { table }) {
    return table.detail.rows;
  },
};
