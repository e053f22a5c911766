import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { RefusedError } from '../../model/errors/errors';
import { withLock } from './lock';
import { findOnPath, runProgram } from './programs';

const COMPLETE = '.complete';

export function downloadFolder(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cassferry', name);
}

export function isDownloaded(name: string): boolean {
  return existsSync(join(downloadFolder(name), COMPLETE));
}

/** Fills a folder of the user's cache once, however many ask at a time. An interrupted download starts over. */
export async function download(name: string, fill: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = downloadFolder(name);
  if (isDownloaded(name)) return folder;
  return withLock(downloadFolder(join('locks', name)), async () => {
    if (isDownloaded(name)) return folder;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    await fill(folder);
    writeFileSync(join(folder, COMPLETE), '');
    return folder;
  });
}

/** Makes `folder` an environment that holds one of conda-forge's packages. */
export async function condaInstall(folder: string, requirement: string): Promise<string> {
  const conda = ['micromamba', 'mamba', 'conda'].map((name) => findOnPath(name)).find(Boolean);
  if (!conda) throw new RefusedError('None of micromamba, mamba and conda is on the PATH.');
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  return runProgram(conda, ['create', '--yes', '--quiet', ...channel, '--prefix', folder, requirement]);
}
