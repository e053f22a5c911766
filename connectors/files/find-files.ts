import { JobError, RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import { suggest } from '../../model/text/names';
import { checkedPath, type Store, type StoredFile } from '../staging/store';
import { globMatcher, isGlob } from './glob';
import { readDeltaLog } from './table-formats/delta-log';
import {
  DELTA,
  describeFolder,
  folderPath,
  type ManagedFolder,
  managedFolderOf,
  managedFoldersAbove,
  unreadableTable,
} from './table-formats/managed-folders';

const MAX_FILES = 10_000;
/** S3's limit for a key. */
const MAX_PATH_LENGTH = 1024;
const NAMES_TO_SUGGEST_FROM = 2000;

/** The files that a name, a folder or a glob matches, ordered by path. There is at least one. */
export async function findFiles(
  store: Store,
  from: string,
  task: Task,
): Promise<{ files: readonly StoredFile[]; warnings: string[] }> {
  if (from.length > MAX_PATH_LENGTH)
    throw new JobError(`from is longer than the limit of ${MAX_PATH_LENGTH} characters. Name a folder, or use a glob.`);
  const names = checkedPath(from)
    .split('/')
    .filter((name) => name !== '' && name !== '.');
  const path = names.join('/');
  const named = path === '' ? undefined : await store.stat(path);
  if (named) {
    const warning = (folder: ManagedFolder): string =>
      `${describeFolder(folder)}. ${path} is read without that log, so it may include rows that the table has since deleted or changed`;
    return { files: [named], warnings: (await managedFoldersAbove(store, names)).map(warning) };
  }

  const pattern = isGlob(path) ? names : [...names, '**'];
  const fixed = pattern.slice(0, Math.max(pattern.findIndex(isGlob), 0));
  const matches = globMatcher(pattern.join('/'));
  const managed = new Map((await managedFoldersAbove(store, fixed)).map((folder) => [folder.root, folder]));
  let files: StoredFile[] = [];
  let unfinished: string | undefined;
  for await (const file of store.list(folderPath(fixed))) {
    const folder = managedFolderOf(file.path);
    if (folder && managed.get(folder.root)?.format !== DELTA) managed.set(folder.root, folder);
    unfinished ??= /^(.*\/)?_temporary\//s.exec(file.path)?.[0];
    if (!isFolderMarker(file) && matches(file.path)) files.push(file);
    // A Delta table's log may still exclude most of them.
    if (files.length > MAX_FILES * (managed.size > 0 ? 100 : 1)) throw tooMany(from);
  }

  const warnings = unfinished
    ? [`${unfinished} is not read. The job that writes this folder is running, or failed`]
    : [];
  for (const folder of managed.values()) {
    const isInside = (file: StoredFile): boolean => file.path.startsWith(folder.root);
    if (!files.some(isInside)) continue;
    if (folder.format !== DELTA)
      throw unreadableTable(folder, 'whose files may hold rows that were deleted, replaced or never committed');
    const { version, paths } = await readDeltaLog(store, folder, task);
    const present = new Set(files.map((file) => file.path));
    const missing = [...paths].find((live) => !present.has(live) && matches(live));
    if (missing) throw missingFile(folder, missing);
    files = files.filter((file) => !isInside(file) || paths.has(file.path));
    const skipped = present.size - files.length;
    warnings.push(`${describeFolder(folder)}, and is read as of version ${version}. Files left out: ${skipped}`);
  }
  if (files.length > MAX_FILES) throw tooMany(from);
  if (files.length > 0) return { files: files.sort((a, b) => (a.path < b.path ? -1 : 1)), warnings };
  const hint = warnings[0] ? `${warnings[0]}.` : suggest(path, await someNames(store));
  throw new RefusedError(
    `no file in ${store.locate('')} matches ${from}. ${hint || 'There are no files there: check the connection.'}`,
  );
}

/** Hadoop, EMR and the S3 console represent a folder as an empty object. */
function isFolderMarker({ path, size }: StoredFile): boolean {
  return size === 0 && (path.endsWith('_$folder$') || path.endsWith('/'));
}

function tooMany(from: string): RefusedError {
  return new RefusedError(`more than ${MAX_FILES} files match ${from}. Split them across several jobs.`);
}

function missingFile(folder: ManagedFolder, path: string): RefusedError {
  return new RefusedError(
    `${describeFolder(folder)}, and its log names ${path}, which is not there. ` +
      'If the table was being written, run the command again. If it is a copy, copy it again.',
  );
}

async function someNames(store: Store): Promise<string[]> {
  const names: string[] = [];
  let seen = 0;
  for await (const { path } of store.list('')) {
    if (!/(^|\/)[._]/.test(path)) names.push(path);
    if (++seen === NAMES_TO_SUGGEST_FROM) break;
  }
  return names.sort();
}
