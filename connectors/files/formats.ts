import { RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { FileFormat } from './inputs/file-format';
import type { SourceFile } from './inputs/source-file';
import { parquetFormat } from './parquet/parquet-format';

export type FormatName = 'csv' | 'parquet';

const PARQUET_EXTENSION = /\.(parquet|parq|pq)$/i;

export function loadFormat(name: FormatName): FileFormat {
  return name === 'csv' ? (require('./csv/csv-format') as typeof import('./csv/csv-format')).csvFormat : parquetFormat;
}

/** The one format of a table's files. */
export async function formatOf(files: readonly SourceFile[], task: Task): Promise<FormatName> {
  const examples = new Map<FormatName, string>();
  for (const file of files) if (!isPlaceholder(file)) examples.set(await formatOfFile(file, task), file.path);
  if (examples.size < 2) return examples.has('parquet') ? 'parquet' : 'csv';
  throw new RefusedError(
    `${examples.get('csv')} is text and ${examples.get('parquet')} is Parquet. Narrow \`from\` to files of one kind.`,
  );
}

/** An empty file without a Parquet extension, such as Azure and Hive leave behind. */
export function isPlaceholder({ path, size }: Pick<SourceFile, 'path' | 'size'>): boolean {
  return size === 0 && !PARQUET_EXTENSION.test(path);
}

async function formatOfFile(file: SourceFile, task: Task): Promise<FormatName> {
  if (PARQUET_EXTENSION.test(file.path)) return 'parquet';
  if (/\.(csv|tsv|tab)(\.gz)?$/i.test(file.path)) return 'csv';
  return (await file.read({ start: 0, end: 4 }, task)).toString('latin1') === 'PAR1' ? 'parquet' : 'csv';
}
