import { types } from 'cassandra-driver';
import { add, remove } from '../../../../dual-write/library';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { KEY_CHANGES, newMonth, rowKey } from '../../../support/cutover/readings';
import { TestCutover } from '../../../support/cutover/test-cutover';
import { faultyClient, freeze } from '../../../support/dual-write/faulty-client';

const keyspace = new TestKeyspace();

test.concurrent('values come back as the application’s own client would give them, whatever its options', async () => {
  const cutover = new TestCutover(keyspace, 'typed', { partitionKey: ['id', '"Moves"'], clusteringKey: ['"order"'] });
  await keyspace.query(`CREATE TYPE ${keyspace.name}.point (x int, y text)`);
  await cutover.start(`(id bigint, "order" frozen<set<int>>, "Moves" varint, at timestamp, m map<bigint, frozen<point>>, s set<text>,
    u point, t tuple<int, text>, d duration, v vector<float, 2>, b blob, n decimal, PRIMARY KEY (id, "order"))`);
  await cutover.reach('read-new');
  const encoding = { map: Map, set: Set, useBigIntAsLong: true, useBigIntAsVarint: true, useUndefinedAsUnset: false };
  const client = keyspace.newClient({
    encoding,
    isMetadataSyncEnabled: false,
    queryOptions: { fetchSize: 1, prepare: false },
  });
  const writer = await cutover.writer(client);
  const key = { id: 2n ** 62n + 1n, order: new Set([3, 1]) };
  await writer.insert({
    ...{ ...key, Moves: 10n ** 30n, at: new Date(-1), m: new Map([[7n, { x: 1, y: null }]]), s: new Set(['a', 'b']) },
    ...{
      u: { x: null, y: 'y' },
      t: new types.Tuple(1, 't'),
      d: types.Duration.fromString('1mo2ns'),
      b: Buffer.alloc(0),
    },
    ...{ v: new types.Vector([0.5, -2], 'float'), n: types.BigDecimal.fromString('1.50') },
  });
  await writer.update(
    { ...key, order: [1, 3] },
    { Moves: -1n, s: remove(new Set(['a'])), m: add(new Map([[8n, { x: 2 }]])), at: undefined },
  );

  const direct = await client.execute(`SELECT * FROM ${cutover.old} WHERE id = ?`, [key.id], {
    prepare: true,
    fetchSize: 9,
  });
  const served = await writer.select({ id: key.id });
  const comparable = (row: Record<string, unknown>): unknown => ({ ...row, v: [...(row.v as Iterable<number>)] });
  expect(served.map(comparable)).toEqual(direct.rows.map(comparable));
  expect(served).toMatchObject([{ Moves: -1n, s: new Set(['b']), at: null, u: { x: null, y: 'y' } }]);
  expect(await keyspace.query(`SELECT id FROM ${cutover.new}`)).toHaveLength(1);
});

test.concurrent('a write that would collide with another row, or have no new key, is refused and changes nothing (L3)', async () => {
  const cutover = new TestCutover(keyspace, 'l3', { partitionKey: ['a'], clusteringKey: ['c'] });
  await cutover.start('(a int, b int, c text, PRIMARY KEY (a, b))');
  await cutover.reach('read-new');
  const writer = await cutover.writer(keyspace.newClient());
  await writer.insert({ a: 1, b: 1, c: 'x' });
  await expect(writer.insert({ a: 1, b: 2, c: 'x' })).rejects.toThrow('would have the same key');
  await expect(writer.insert({ a: 1, b: 3 })).rejects.toThrow('give c a value');
  await expect(writer.delete({ a: 1, b: 1 }, { columns: ['c'] })).rejects.toThrow('give c a value');
  await writer.update({ a: 1, b: 1 }, { c: 'y' });
  await writer.insert({ a: 1, b: 2, c: 'x' });
  const rows = [
    { a: 1, b: 1, c: 'y' },
    { a: 1, b: 2, c: 'x' },
  ];
  expect(await writer.select({ a: 1 })).toEqual(rows);
  expect(await keyspace.query(`SELECT * FROM ${cutover.old}`)).toEqual(rows);
  expect(await keyspace.query(`SELECT * FROM ${cutover.new}`)).toEqual(rows.toReversed());
});

test.concurrent('of two rows that take one new key at the same moment, one is refused', async () => {
  const cutover = new TestCutover(keyspace, 'contested', { partitionKey: ['a'], clusteringKey: ['c'] });
  await cutover.start('(a int, b int, c text, PRIMARY KEY (a, b))');
  await cutover.reach('dual-write');
  const real = keyspace.newClient();
  const { client, setFault } = faultyClient(real);
  const [quick, slow] = [await cutover.writer(real), await cutover.writer(client)];
  // By now it has found the key free.
  const { fault, reached, thaw } = freeze((cql) => cql.startsWith('UPDATE') && cql.includes('cassferry_journal'));
  setFault(fault);
  const refused = expect(slow.insert({ a: 1, b: 1, c: 'x' })).rejects.toThrow('would have the same key');
  await reached;
  await quick.insert({ a: 1, b: 2, c: 'x' });
  thaw();
  await refused;
  await cutover.control.reconcile();
  for (const table of [cutover.old, cutover.new])
    expect(await keyspace.query(`SELECT * FROM ${table}`)).toEqual([{ a: 1, b: 2, c: 'x' }]);
});

test.concurrent('where old partitions merge, deleting one leaves the others', async () => {
  const cutover = new TestCutover(keyspace, 'merged', { partitionKey: ['a'] });
  await cutover.start('(a int, day int, c int, v int, PRIMARY KEY ((a, day), c)) WITH default_time_to_live = 5000');
  await cutover.reach('new-only');
  const writer = await cutover.writer(keyspace.newClient());
  for (const day of [1, 2]) await writer.insert({ a: 1, day, c: 1, v: day });
  await writer.insert({ a: 1, day: 2, c: 2, v: 3 }, { ttl: 0 });
  await writer.delete({ a: 1, day: 1 });
  expect(await keyspace.query(`SELECT v, TTL(v) AS life FROM ${cutover.new}`)).toEqual([
    { v: 2, life: expect.closeTo(5000, -3) },
    { v: 3, life: null },
  ]);
});

test.concurrent('shadow reads count the answers in which the tables differ', async () => {
  const cutover = new TestCutover(keyspace, 'shadowed', KEY_CHANGES.hourly);
  await cutover.start();
  await cutover.reach('dual-write');
  const writer = await cutover.writer(keyspace.newClient(), { shadowReads: true });
  const [same, other] = [rowKey(newMonth(), 'a', 0), rowKey(newMonth(), 'a', 0)];
  for (const key of [same, other]) await writer.insert({ ...key, value: 1, array_name: 'north' });
  const where = 'WHERE array_id = ? AND month_hour = ? AND sensor = ? AND measured_at = ?';
  await keyspace.query(`UPDATE ${cutover.new} SET unit = 'stray' ${where}`, [
    other.array_id,
    other.measured_at,
    'a',
    other.measured_at,
  ]);
  for (const key of [same, other]) expect(await writer.select(key)).toMatchObject([{ unit: null }]);
  await writer.close();
  expect(writer.shadowReads).toEqual({ compared: 2, mismatches: 1, skipped: 0 });
});

test.concurrent('a table of counters is refused', async () => {
  const cutover = new TestCutover(keyspace, 'counters', { partitionKey: ['a', 'b'] });
  await cutover.createOld('(a int, b int, hits counter, PRIMARY KEY (a, b))');
  await expect(cutover.writer(keyspace.newClient(), { table: 'counters_old' })).rejects.toThrow('holds counters');
  await expect(cutover.claim()).rejects.toThrow('has the counter hits');
});
