import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/**
 * What an Oracle grammar finds wrong with these queries. It runs in a process of its own, where it is much faster.
 * The grammar cannot read ALTER SESSION with a literal, which the stand-in runs instead.
 */
function syntaxErrors(statements: readonly string[]): string[] {
  const input = JSON.stringify([...new Set(statements.filter((sql) => !sql.startsWith('ALTER SESSION SET')))]);
  return JSON.parse(execFileSync(process.execPath, [join(__dirname, 'parse-sql.js')], { input, encoding: 'utf8' }));
}

/** After the tests of this scope, expects an Oracle grammar to accept all that they sent, and to refuse a wrong query. */
export function checkSyntaxAfterAll(interceptor: { readonly statements: readonly string[] }): void {
  const wrong = 'SELECT 1 FROM a t AS OF SCN 1';
  const sent = [wrong];
  afterEach(() => void sent.push(...interceptor.statements));
  afterAll(() => {
    const refused = syntaxErrors(sent).map((error) => error.replace(/^\S+ of /, ''));
    expect(new Set(refused)).toEqual(new Set([wrong]));
  });
}
