/** Folders in which a log, and not the listing, says which files hold the table's rows. */

import { mapInParallel } from '../../../model/concurrency/parallel';
import { RefusedError } from '../../../model/errors/errors';
import type { Store } from '../../staging/store';

export interface ManagedFolder {
  /** Empty, or ending in a slash. */
  readonly root: string;
  readonly format: TableFormat;
}

export interface TableFormat {
  readonly name: string;
  /** The folder of its log. */
  readonly log: string;
  /** What a file in that folder must be named, where the folder's own name proves nothing. */
  readonly file?: RegExp;
}

export const DELTA: TableFormat = { name: 'a Delta Lake table', log: '_delta_log' };

const FORMATS: readonly TableFormat[] = [
  DELTA,
  { name: 'an Iceberg table', log: 'metadata', file: /\.metadata\.json(\.gz)?$/ },
  { name: 'a Hudi table', log: '.hoodie' },
  { name: 'a Paimon table', log: 'snapshot', file: /^snapshot-\d+$/ },
  { name: 'the output of a Spark stream', log: '_spark_metadata' },
];

/** How many files are checked in a folder that has the name of a log. */
const MAX_LOG_FILES = 20_000;

/** The folder whose log holds this file, if any does. */
export function managedFolderOf(path: string): ManagedFolder | undefined {
  const names = path.split('/');
  for (const format of FORMATS) {
    const at = names.lastIndexOf(format.log, -2);
    if (at < 0 || (format.file && !format.file.test(names[at + 1] ?? ''))) continue;
    return { format, root: folderPath(names.slice(0, at)) };
  }
  return undefined;
}

/** The managed folders among the ancestors of a path, starting at the connection's own folder. */
export async function managedFoldersAbove(store: Store, names: readonly string[]): Promise<ManagedFolder[]> {
  const roots = names.map((_, depth) => folderPath(names.slice(0, depth)));
  const candidates = roots.flatMap((root) => FORMATS.map((format) => ({ root, format })));
  const found = await mapInParallel(candidates, 10, (folder) => hasLog(store, folder));
  return candidates.filter((_, index) => found[index]);
}

async function hasLog(store: Store, { root, format }: ManagedFolder): Promise<boolean> {
  let left = MAX_LOG_FILES;
  try {
    for await (const { path } of store.list(`${root}${format.log}/`)) {
      if (managedFolderOf(path)?.root === root) return true;
      if (--left === 0) break;
    }
  } catch (error) {
    // A grant may cover a folder and not those beside it.
    if (!(error instanceof RefusedError)) throw error;
  }
  return false;
}

export function folderPath(names: readonly string[]): string {
  return names.map((name) => `${name}/`).join('');
}

export function describeFolder({ root, format }: ManagedFolder): string {
  return `${root || "the connection's folder"} is ${format.name} (it has ${format.log}/)`;
}

export function unreadableTable(folder: ManagedFolder, problem: string): RefusedError {
  return new RefusedError(
    `${describeFolder(folder)}, ${problem}. Have its engine write the current rows to plain Parquet files, and load those.`,
  );
}
