import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';

const database = testDatabase();
const keyspace = new TestKeyspace();
const cli = cliFolder();
const table = `${keyspace.name}.big`;
const cassferry = (...words) => cli.run([words[0], 'job.yaml', ...words.slice(1)]);

test('among 200,000 rows it finds one missing, one changed and one extra, and nothing else, and repairs them', async () => {
  await database.query(`CREATE TABLE big (p int, c int, v text, PRIMARY KEY (p, c));
    INSERT INTO big SELECT g % 1000, g, 'value ' || g FROM generate_series(1, 200000) g; ANALYZE big`);
  cli.write('job.yaml', {
    name: keyspace.name,
    connections: { shop: database.url, ring: stack.cassandraUrl, lake: stack.s3Url },
    source: 'shop',
    staging: 'lake',
    target: 'ring',
    tables: [{ from: 'big', to: table, split: { chunks: 3 } }],
  });
  const run = await cassferry('run', '--json');
  const counts = { name: 'big', read: 200_000, written: 200_000, rejected: 0, expired: 0, duplicates: 0 };
  expect([run.code, run.json.tables]).toEqual([0, [{ ...counts, verify: { missing: 0, extra: 0, different: 0 } }]]);

  const [{ time }] = await keyspace.query(`SELECT WRITETIME(v) AS time FROM ${table} LIMIT 1`);
  await keyspace.query(`DELETE FROM ${table} USING TIMESTAMP ${time} WHERE p = 1 AND c = 1001`);
  await keyspace.query(`UPDATE ${table} USING TIMESTAMP ${time} SET v = 'wrong' WHERE p = 2 AND c = 2002`);
  await keyspace.query(`INSERT INTO ${table} (p, c, v) VALUES (3, -1, 'stray') USING TIMESTAMP 1000`);
  const found = await cassferry('verify');
  expect(found.code).toBe(4);
  for (const line of [
    /^big +200,000 +1 +1 +1$/m,
    /different +\{"p":"2","c":"2002"\} +v +value 2002 +wrong/,
    /missing +\{"p":"1","c":"1001"\}/,
    /--repair/,
  ]) {
    expect(found.stdout).toMatch(line);
  }

  const refused = await cassferry('verify', '--delete-extra', `${keyspace.name}.bog`);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining(`Did you mean ${table}?`)]);
  const repaired = await cassferry('verify', '--repair', '--delete-extra', table, '--json');
  expect([repaired.code, repaired.json.tables[0].verify]).toEqual([
    0,
    { missing: 0, extra: 0, different: 0, repaired: 2, deleted: 1 },
  ]);
  expect(await keyspace.query(`SELECT v FROM ${table} WHERE p IN (1, 2, 3) AND c IN (-1, 1001, 2002)`)).toEqual([
    { v: 'value 1001' },
    { v: 'value 2002' },
  ]);
});
