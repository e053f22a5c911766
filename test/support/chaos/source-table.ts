/** The PostgreSQL table of the chaos tests, and its comparison with Cassandra through the two plain drivers. */

import { queryPostgres } from '../../../scripts/dev/stack/services/postgres';
import { allWritten } from '../cli/jobs';
import type { Deployment } from './deployment';
import { seededRandom } from './seed';

/** A row that is written twice would show in its list. */
export async function createSourceTable(port: number, table: string, rows: number, noteBytes = 32): Promise<void> {
  await queryPostgres(
    port,
    `SELECT setseed(${seededRandom(table)});
     CREATE TABLE ${table} (account int, entry int, amount numeric(12, 2), note text, marks int[], PRIMARY KEY (account, entry));
     INSERT INTO ${table}
     SELECT n / 4, n % 4, random() * 1e6, CASE WHEN random() > 0.1 THEN repeat(md5(random()::text), ${noteBytes / 32}) END,
            ARRAY[n, (random() * 100)::int]
     FROM generate_series(1, ${rows}) AS n;
     ANALYZE ${table}`,
  );
}

export function comparableLines(rows: readonly unknown[]): string[] {
  return (rows as Record<string, unknown>[])
    .map(({ account, entry, amount, note, marks }) => JSON.stringify([account, entry, String(amount), note, marks]))
    .sort();
}

export async function sourceLines(port: number, table: string): Promise<string[]> {
  return comparableLines(await queryPostgres(port, `SELECT * FROM ${table}`));
}

/** Migrates the table `payments` into a new keyspace, with no fault. */
export async function loadPayments(
  deployment: Deployment,
  keyspace: string,
  rows: number,
  settings: object = {},
): Promise<void> {
  const tables = [{ from: 'payments', to: `${keyspace}.payments`, split: { chunks: 2 } }];
  const job = { name: keyspace, source: 'db', staging: 'lake', target: 'ring', tables, ...settings };
  const { code, json } = await deployment.cli.run(
    ['run', deployment.cli.write('load.yaml', job), '--json'],
    deployment.options,
  );
  expect({ code, ...json }).toMatchObject({ code: 0, verified: true, tables: [allWritten('payments', rows)] });
}
