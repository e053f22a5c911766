import { createHash } from 'node:crypto';
import { Client } from 'pg';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten } from '../../../support/cli/jobs';
import { testSchema } from '../../../support/oracle/schema';
import { stack, uniqueName } from '../../../support/stack';
import { CLEAN } from '../../../support/steps/verify';

const [schema, keyspace, cli] = [testSchema(stack.oracleUrl), new TestKeyspace({ create: false }), cliFolder()];
const CLOBS = 20_000;

/** Runs SQL in the PostgreSQL that holds the stand-in's tables, which fills one far faster. */
async function behindStandIn(sql: string) {
  const client = new Client(new URL(new URL(stack.oracleUrl).pathname, stack.postgresUrl).href);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

test('20,000 CLOBs of mixed characters match the hashes of the database, and empty is not null', async () => {
  const from = await schema.table('id NUMBER(9) PRIMARY KEY, c CLOB', '-2, EMPTY_CLOB()', '-1, NULL');
  const table = `${schema.owner}.${from}`;
  // U+1F600 comes at ever other places, so that it lies across every boundary of a packet or a piece.
  await behindStandIn(`INSERT INTO ${table}
    SELECT id, substr(repeat(left(md5(id::text), id % 11) || chr(128512), 9000 / (id % 11 + 1) + 8), 1 + id % 7, 1 + id * 7919 % 9000)
    FROM generate_series(0, ${CLOBS - 1}) id`);
  expect(await behindStandIn(`SELECT min(length(c)), max(length(c)) FROM ${table} WHERE id >= 0`)).toEqual([
    { min: 1, max: 9000 },
  ]);

  const job = cli.write('job.yaml', {
    name: uniqueName('job'),
    connections: { erp: schema.url, ring: stack.cassandraUrl, lake: 'file:./staging' },
    source: 'erp',
    staging: 'lake',
    target: 'ring',
    tables: [{ from, to: `${keyspace.name}.clobs`, read: { snapshot: false }, split: { method: 'key', chunks: 4 } }],
  });
  const ended = await cli.run(['run', job, '--json']);
  expect({ code: ended.code, error: ended.json.error }).toEqual({ code: 0 });
  expect(ended.json.tables).toEqual([{ ...allWritten(from, CLOBS + 2), verify: CLEAN }]);

  const rows = (await keyspace.rows('clobs')).sort((a, b) => a.id - b.id);
  expect([rows[0].c, rows[1].c]).toEqual(['', null]);
  expect(rows.map(({ id, c }) => ({ id, hash: c === null ? c : createHash('md5').update(c).digest('hex') }))).toEqual(
    await behindStandIn(`SELECT id::int, md5(c) AS hash FROM ${table} ORDER BY id`),
  );
});
