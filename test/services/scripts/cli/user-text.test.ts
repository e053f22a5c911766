import { quoteName } from '../../../../model/text/names';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';
import { stack, uniqueName } from '../../../support/stack';
import { testConnections } from '../../../support/steps/export';

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];
const bucket = new URL(stack.s3Url);
bucket.pathname += `/${uniqueName('text')}`;
const connections = testConnections(() => ({ lake: bucket.href }));

const TABLE = `../a"b'; DROP TABLE kept; --`;
const [KEY, COLUMN, ADDED] = [`k"'; --`, `v") FROM x; /*`, `d'); DROP TABLE "t"; --`];
const VALUES = [`'; DROP TABLE kept; --`, '"; $$ \\N \\', `a,"b"\n'c';`];

test('names and values with quotes and semicolons stay text in SQL, CQL and object keys', async () => {
  const [table, key, column] = [TABLE, KEY, COLUMN].map(quoteName);
  await database.query(`CREATE TABLE kept (); CREATE TABLE ${table} (${key} text PRIMARY KEY, ${column} text)`);
  await database.query(`INSERT INTO ${table} SELECT value, value FROM unnest($1::text[]) value`, [VALUES]);
  const entry = {
    name: TABLE,
    from: table,
    to: `${keyspace.name}.texts`,
    split: { chunks: 2, method: 'key' },
    rename: { [key]: key, [column]: column },
    derive: { [quoteName(ADDED)]: { value: VALUES[0] } },
    with: { comment: VALUES[0] },
  };
  const copy = { name: ADDED, transform: `SELECT * FROM ${table}`, format: 'csv' };
  const job = postgresJob(database.url, [entry, copy], { lake: bucket.href });

  const ended = await cli.run(['run', cli.write('job.yaml', job), '--json']);
  expect([ended.code, ended.json.error]).toEqual([0, undefined]);
  expect(ended.json.tables).toMatchObject([
    { ...allWritten(TABLE, 3), verify: { missing: 0, extra: 0, different: 0 } },
    { name: ADDED, read: 3 },
  ]);
  const rows = (await keyspace.rows('texts')).map((row) => [row[KEY], row[COLUMN], row[ADDED]]);
  expect(rows.sort()).toEqual(VALUES.map((value) => [value, value, VALUES[0]]).sort());
  const created = await keyspace.query(`SELECT * FROM system_schema.tables WHERE keyspace_name = '${keyspace.name}'`);
  expect(created.map(({ comment }) => comment)).toEqual([VALUES[0]]);
  expect(await database.query('SELECT * FROM kept')).toEqual([]);

  const keys = [];
  for await (const { path } of (await connections.staging(job)).list('')) keys.push(path);
  expect(keys.filter((path) => /\.(parquet|csv)$/.test(path)).length).toBeGreaterThan(1);
  expect(keys.filter((path) => !new RegExp(`^${job.name}(/[\\w~-][\\w~.-]*)+$`).test(path))).toEqual([]);
});
