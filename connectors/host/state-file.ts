import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { codeOf } from '../../model/errors/errors';

/** Undefined when the file is absent, or was cut short by a power failure, which ended what it recorded too. */
export function readState<T>(file: string): T | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as T;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** A reader sees the old state or the new one, whenever the writer is killed. Writers must hold a lock. */
export function writeState<T>(file: string, state: T): void {
  writeFileSync(`${file}.new`, `${JSON.stringify(state, null, 2)}\n`);
  renameSync(`${file}.new`, file);
}
