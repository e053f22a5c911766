import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { EXAMPLES } from './paths';

/** The `tables` of a job under examples/, with its last table going to another target. */
export function exampleTables(name: string, to: string) {
  const { tables } = parse(readFileSync(join(EXAMPLES, name), 'utf8'));
  return [...tables.slice(0, -1), { ...tables.at(-1), to }];
}
