import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, postgresJob } from '../../../support/cli/jobs';
import { SHARED_DATA } from '../../../support/paths';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';

const DUMP = join(SHARED_DATA, 'dvdrental.tar');
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];

/** PostgreSQL's own text for a value, as far as the target's type keeps it. */
function expectedSql({ name, type }: { name: string; type: string }): string {
  if (type.startsWith('timestamp')) return `to_char("${name}", 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
  if (type === 'bytea') return `encode("${name}", 'hex')`;
  if (type === 'ARRAY') return `to_json("${name}")::text`;
  // A cast to text would drop the padding.
  return type === 'character' ? `"${name}"` : `"${name}"::text`;
}

function textOf(value: unknown): string | null {
  if (value instanceof Date || value?.constructor.name === 'Date') return (value as Date).toISOString();
  if (Buffer.isBuffer(value)) return value.toString('hex');
  return Array.isArray(value) ? JSON.stringify(value) : value === null ? null : String(value);
}

const [withDump, unlessAbsent] = existsSync(DUMP)
  ? [test, '']
  : [test.skip, ' (skipped: ../shared/data has no dvdrental.tar)'];

withDump(`all 15 tables of dvdrental arrive through S3, equal value by value${unlessAbsent}`, async () => {
  execFileSync('pg_restore', ['--no-owner', '--dbname', database.url, DUMP]);
  const job = postgresJob(database.url, [{ from: 'public.*', to: `${keyspace.name}.*` }], { lake: stack.s3Url });
  const ended = await cli.run(['run', cli.write('job.yaml', job), '--no-verify', '--json']);
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json).toMatchObject({ job: job.name, status: 'completed', exportId: expect.any(String) });

  const tables = await database.query(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`);
  expect([tables.length, ended.json.tables.length]).toEqual([15, 15]);
  for (const { tablename } of tables) {
    const columns = await database.query(
      `SELECT column_name AS name, data_type AS type FROM information_schema.columns
       WHERE table_schema = 'public' AND table_name = $1`,
      [tablename],
    );
    const lines = (rows): string[] =>
      rows.map((row) => JSON.stringify(columns.map(({ name }) => textOf(row[name])))).sort();
    const list = columns.map((column) => `${expectedSql(column)} AS "${column.name}"`).join(', ');
    const expected = lines(await database.query(`SELECT ${list} FROM ${tablename}`));
    expect(expected.length).toBeGreaterThan(0);
    expect(lines(await keyspace.rows(tablename))).toEqual(expected);
    expect(ended.json.tables).toContainEqual(expect.objectContaining(allWritten(tablename, expected.length)));
  }
  expect(ended.json.tables.find(({ name }) => name === 'payment').losses).toEqual([
    expect.stringMatching(/^payment_date .*millisecond/),
  ]);
});
