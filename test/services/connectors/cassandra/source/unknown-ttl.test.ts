import { olderCassandra, TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { testConnections } from '../../../../support/steps/export';
import { migrateJob } from '../../../../support/steps/import';
import { until } from '../../../../support/until';

const connections = testConnections(() => ({ source: olderCassandra(), target: stack.cassandraUrl }));
const [source, target] = [new TestKeyspace({ connection: olderCassandra }), new TestKeyspace()];
const copy = (from: string, to: string, settings = {}) =>
  migrateJob(connections, { tables: [{ from: `${source.name}.${from}`, to: `${target.name}.${to}`, ...settings }] });
const counted = ({ table }) => table().warnings.filter((warning) => /^\d+ rows?: /.test(warning));

beforeAll(() =>
  source.runAll(
    'CREATE TABLE KS.t (p int, c int, tags set<int>, lock text, all set<int> STATIC, owner text STATIC, PRIMARY KEY (p, c))',
    ...[1, 2].flatMap((p) => [
      `INSERT INTO KS.t (p, c, tags) VALUES (${p}, 1, {1})`,
      `UPDATE KS.t USING TTL 4200 SET lock = 'held' WHERE p = ${p} AND c = 1`,
    ]),
    'UPDATE KS.t SET all = {2} WHERE p = 3',
    "UPDATE KS.t USING TTL 4200 SET owner = 'me' WHERE p = 3",
    "INSERT INTO KS.t (p, c, tags, lock) VALUES (4, 1, {1}, 'for ever')",
    "INSERT INTO KS.t (p, c, lock) VALUES (5, 1, 'brief') USING TTL 4200",
  ),
);

/** The partitions in which a collection expires. */
async function expiring(table: string): Promise<number[]> {
  const rows = await target.raw(`SELECT p, TTL(tags), TTL(all) FROM KS.${table}`);
  const hasTtl = (list: Buffer | null) => list !== null && list.length > 8;
  return rows.flatMap(([p, ...ttls]) => (ttls.some(hasTtl) ? [p.readInt32BE()] : [])).sort();
}

test("before 5.0 a collection does not take another column's TTL, and its rows are counted", async () => {
  const migrated = await copy('t', 'kept');
  expect(await expiring('kept')).toEqual([]);
  expect(await target.query('SELECT TTL(lock) AS ttl FROM KS.kept WHERE p = 1')).toEqual([{ ttl: expect.any(Number) }]);
  expect(counted(migrated).sort()).toEqual([
    expect.stringMatching(/^1 row: every cell has a TTL/),
    expect.stringMatching(/^3 rows: .*copied with no TTL.*unknownTtl: inherit/),
  ]);
});

test('with unknownTtl: inherit a collection takes the TTL of another column, and the same rows are counted', async () => {
  const migrated = await copy('t', 'inherited', { unknownTtl: 'inherit' });
  expect(await expiring('inherited')).toEqual([1, 2, 3]);
  expect(counted(migrated).sort()).toEqual([
    expect.stringMatching(/^1 row: every cell has a TTL/),
    expect.stringMatching(/^3 rows: .*was given that TTL/),
  ]);
});

test('a permanent row outlives its last copied cell, and a default TTL', async () => {
  await source.runAll(
    'CREATE TABLE KS.brief (id int PRIMARY KEY, name text, lock text) WITH default_time_to_live = 1',
    "INSERT INTO KS.brief (id, name) VALUES (1, 'permanent') USING TTL 0",
    'INSERT INTO KS.brief (id) VALUES (2) USING TTL 0',
    "UPDATE KS.brief USING TTL 5 SET lock = 'held' WHERE id = 1",
  );
  const from = `${source.name}.brief`;
  await migrateJob(connections, {
    tables: [
      { name: 'unread', from, to: `${target.name}.unread`, columns: ['id', 'lock'] },
      { name: 'dropped', from, to: `${target.name}.dropped`, drop: ['name'] },
    ],
  });
  for (const table of ['unread', 'dropped']) {
    const rows = () => target.query(`SELECT id, lock FROM KS.${table}`);
    await until(async () => (await rows()).every(({ lock }) => lock === null));
    expect(await rows()).toEqual([1, 2].map((id) => ({ id, lock: null })));
  }
});
