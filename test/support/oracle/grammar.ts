import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/**
 * What an Oracle grammar finds wrong with these queries. It runs in a process of its own, where it is much faster.
 * The grammar cannot read ALTER SESSION with a literal, which the stand-in runs instead.
 */
export function syntaxErrors(statements: readonly string[]): string[] {
  const input = JSON.stringify([...new Set(statements.filter((sql) => !sql.startsWith('ALTER SESSION SET')))]);
  return JSON.parse(execFileSync(process.execPath, [join(__dirname, 'parse-sql.js')], { input, encoding: 'utf8' }));
}
