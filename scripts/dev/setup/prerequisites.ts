import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { downloadFolder } from '../../../connectors/host/downloads';
import { withLock } from '../../../connectors/host/lock';
import { findOnPath, runProgram } from '../../../connectors/host/programs';
import { RefusedError } from '../../../model/errors/errors';
import { isRoot } from './locations';
import { type Report, withProgress } from './progress';

export interface Prerequisite {
  name: string;
  debianPackage: string;
  brewFormula?: string;
  /** Where it is, or undefined if it is missing. */
  find(): Promise<string | undefined>;
}

/** Finds a prerequisite. A missing one is installed when we are root on Debian, and otherwise named. */
export async function need(prerequisite: Prerequisite, report: Report): Promise<string> {
  let found = await prerequisite.find();
  if (!found && isRoot() && findOnPath('apt-get')) {
    await withProgress(report, `installing ${prerequisite.debianPackage}`, () =>
      aptInstall(prerequisite.debianPackage),
    );
    found = await prerequisite.find();
  }
  if (found) return found;
  const command =
    process.platform === 'darwin' && prerequisite.brewFormula
      ? `brew install ${prerequisite.brewFormula}`
      : `sudo apt-get install ${prerequisite.debianPackage}`;
  throw new RefusedError(`${prerequisite.name} is missing. Install it with: ${command}`);
}

export function program(name: string, debianPackage: string, brewFormula: string): Prerequisite {
  return { name, debianPackage, brewFormula, find: async () => findOnPath(name) };
}

/** For programs that Debian and Homebrew install off the PATH, in one folder for each version. */
export function subfolders(parent: string): string[] {
  return existsSync(parent) ? readdirSync(parent).map((name) => join(parent, name)) : [];
}

let packageListsAreFresh = false;

function aptInstall(name: string): Promise<void> {
  const aptGet = (...args: string[]): Promise<string> =>
    runProgram('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {
      env: { DEBIAN_FRONTEND: 'noninteractive' },
    });
  return withLock(downloadFolder('locks/apt'), async () => {
    if (!packageListsAreFresh) await aptGet('update');
    packageListsAreFresh = true;
    await aptGet('install', '--yes', '--no-install-recommends', name);
  });
}
