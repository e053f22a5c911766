import { RefusedError } from '../../../model/errors';
import { suggest } from '../../../model/names';
import type { Store, StoredFile } from '../../staging/store';
import { confined } from '../../staging/store-paths';
import { globPattern, isGlob } from './glob';

export const MAX_FILES = 10_000;
const NAMES_TO_SUGGEST_FROM = 2000;

/** The files that a name, a folder or a glob stands for, ordered by path. There is at least one. */
export async function findFiles(store: Store, from: string): Promise<StoredFile[]> {
  const path = confined(from)
    .split('/')
    .filter((segment) => segment !== '' && segment !== '.')
    .join('/');
  const named = path === '' ? undefined : await store.stat(path);
  if (named) return [named];

  const segments = isGlob(path) ? path.split('/') : [...path.split('/').filter(Boolean), '**'];
  const fixed = segments.slice(0, Math.max(segments.findIndex(isGlob), 0));
  const pattern = globPattern(segments.join('/'));
  const files: StoredFile[] = [];
  for await (const file of store.list(fixed.map((segment) => `${segment}/`).join(''))) {
    if (pattern.test(file.path)) files.push(file);
    if (files.length > MAX_FILES)
      throw new RefusedError(`more than ${MAX_FILES} files match ${from}. Divide them among several jobs.`);
  }
  if (files.length > 0) return files.sort((a, b) => (a.path < b.path ? -1 : 1));
  const hint = suggest(path, await someNames(store)) || 'There are no files there: check the connection.';
  throw new RefusedError(`no file in ${store.locate('')} matches ${from}. ${hint}`);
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
