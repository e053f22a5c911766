import { setTimeout as sleep } from 'node:timers/promises';
import { runDirectly } from '../../../../../activities/context/direct-task';
import { CutoverControl } from '../../../../../activities/cutover/control/cutover-control';
import { Cluster } from '../../../../../connectors/cassandra/cluster/cluster';
import { evenRange } from '../../../../../connectors/cassandra/cluster/ring';
import { countWrites } from '../../../../../connectors/cassandra/cluster/write-counts';
import { add } from '../../../../../dual-write/library';
import { encodeInt32 } from '../../../../../model/values/scalars';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { at, IN_MONTH, KEY_CHANGES, newMonth, READINGS, rowKey } from '../../../../support/cutover/readings';
import { RING, TestCutover } from '../../../../support/cutover/test-cutover';
import { faultyClient, freeze } from '../../../../support/dual-write/faulty-client';

const keyspace = new TestKeyspace();

test.concurrent('the partition map is built in ranges, and keeps the write time and TTL of each static', async () => {
  const cutover = new TestCutover(keyspace, 'filled', {
    derive: { shard: { bucket: 'c', count: 4 } },
    partitionKey: ['p', 'shard'],
  });
  await cutover.start('(p int, c int, s text static, labels map<text, int> static, PRIMARY KEY (p, c))');
  for (let p = 0; p < 6; p++) await keyspace.query(`INSERT INTO ${cutover.old} (p, c) VALUES (?, 0)`, [p]);
  await keyspace.query(
    `UPDATE ${cutover.old} USING TIMESTAMP 1000 AND TTL 5000 SET s = 'kept', labels = labels + {'b': 2} WHERE p = 9`,
  );
  await keyspace.query(`UPDATE ${cutover.old} USING TIMESTAMP 2000 SET labels = labels + {'a': 1} WHERE p = 9`);
  await cutover.reach('dual-write');

  const killed = runDirectly((task) =>
    cutover.control.buildMap(RING, { ...task, pace: () => Promise.reject(new Error('killed')) }),
  );
  await expect(killed).rejects.toThrow('killed');
  const ranges = [0, 1, 2].map((index) => evenRange(index, 3));
  const results = await Promise.all(ranges.map((range) => cutover.control.buildMap(range)));
  expect(results.reduce((sum, { rows }) => sum + rows, 0)).toBe(6);

  await cutover.reach('new-only');
  const writer = await cutover.writer(keyspace.newClient());
  await writer.insert({ p: 9, c: 1 });
  const selection =
    "s, WRITETIME(s) AS t, TTL(s) AS life, WRITETIME(labels['a']) AS a, TTL(labels['a']) AS a_life, TTL(labels['b']) AS b_life";
  const [row] = await keyspace.query(`SELECT ${selection} FROM ${cutover.new} WHERE p = 9 ALLOW FILTERING`);
  const life = expect.closeTo(5000, -3);
  expect({ ...row, t: Number(row?.t), a: Number(row?.a) }).toEqual({
    s: 'kept',
    t: 1000,
    life,
    a: 2000,
    a_life: null,
    b_life: life,
  });
  await writer.update({ p: 9 }, { labels: add({ c: 3 }) });
  expect(await keyspace.query(`SELECT labels FROM ${cutover.new} WHERE p = 9 ALLOW FILTERING`)).toEqual([
    { labels: { a: 1, b: 2, c: 3 } },
  ]);
});

test.concurrent.each(['hourly', 'by_location'] as const)(
  '%s: what a writer still in old-only deleted after another had mirrored it does not come back',
  async (variant) => {
    const cutover = new TestCutover(keyspace, `overlap_${variant}`, KEY_CHANGES[variant]);
    await cutover.start();
    await cutover.reach('dual-write');
    const writer = await cutover.writer(keyspace.newClient());
    const month = newMonth();
    await writer.insert({ ...rowKey(month, 'a', 0), location: 'hall', array_name: 'north' });
    await keyspace.query(`DELETE array_name FROM ${cutover.old} ${IN_MONTH}`, Object.values(month));
    // Under the partitions strategy, rows are left to verification and repair.
    if (variant === 'by_location')
      await keyspace.query(
        `UPDATE ${cutover.old} SET location = 'attic' ${IN_MONTH} AND sensor = 'a' AND measured_at = ?`,
        [...Object.values(month), at(0)],
      );
    await cutover.backfill();
    await cutover.reach('read-new');
    expect(await writer.select(month)).toMatchObject([{ array_name: null }]);
    expect(await cutover.readingsIn('new', month.array_id)).toEqual(await cutover.readingsIn('old', month.array_id));
  },
);

test.concurrent('a new partition is never shared by two old ones', async () => {
  const cutover = new TestCutover(keyspace, 'shared', KEY_CHANGES.hourly);
  await cutover.start(READINGS);
  await cutover.reach('dual-write');
  const writer = await cutover.writer(keyspace.newClient());
  const march = newMonth();
  const misfiled = { ...rowKey(march, 'a', 0), month: 4 };
  await writer.insert(rowKey(march, 'a', 0));
  await expect(writer.insert(misfiled)).rejects.toThrow('must have the same year and month');
  await writer.delete(misfiled);
  await writer.delete({ ...march, month: 4 });
  expect(await cutover.readingsIn('new', march.array_id)).toHaveLength(1);

  await keyspace.query(
    `INSERT INTO ${cutover.old} (${Object.keys(misfiled)}) VALUES (?, ?, ?, ?, ?)`,
    Object.values(misfiled),
  );
  await expect(cutover.control.buildMap(RING)).rejects.toThrow('would hold rows from two partitions');
});

test.concurrent('a fingerprint ignores expiry, and shows any write or delete', async () => {
  const cutover = new TestCutover(keyspace, 'soaked', { partitionKey: ['p', 'c'], drop: ['s'] });
  const { control, old } = cutover;
  await cutover.start('(p int, c int, s text static, v text, tags set<int>, PRIMARY KEY (p, c))');
  const changeAfter = async (...statements: string[]): Promise<string> => {
    const before = JSON.parse(JSON.stringify(await control.fingerprint(RING)));
    for (const statement of statements) await keyspace.query(statement);
    return control.changeSince(RING, before);
  };
  await keyspace.query(`INSERT INTO ${old} (p, c) VALUES (0, 0)`);
  expect(await changeAfter(`DELETE FROM ${old} WHERE p = 0`)).toBe('deleted');

  for (let c = 1; c <= 4; c++)
    await keyspace.query(`INSERT INTO ${old} (p, c, s, v, tags) VALUES (1, ${c}, 's', 'v', {1, 2})`);
  await keyspace.query(`INSERT INTO ${old} (p, c, v) VALUES (2, 0, 'long') USING TTL 3600`);
  await keyspace.query(`INSERT INTO ${old} (p, c, v) VALUES (1, 0, 'short') USING TTL 3`);
  await keyspace.query(`UPDATE ${old} USING TTL 3 SET tags = tags + {3} WHERE p = 1 AND c = 1`);
  const before = await control.fingerprint(RING);
  await sleep(3100);
  expect(await control.changeSince(RING, before)).toBe('none');

  expect(await changeAfter(`DELETE FROM ${old} WHERE p = 2`)).toBe('deleted');
  expect(await changeAfter(`DELETE v FROM ${old} WHERE p = 1 AND c = 1`)).toBe('deleted');
  expect(await changeAfter(`DELETE s FROM ${old} WHERE p = 1`)).toBe('deleted');
  expect(await changeAfter(`UPDATE ${old} SET tags = tags - {1} WHERE p = 1 AND c = 2`)).toBe('deleted');
  expect(await changeAfter(`DELETE FROM ${old} WHERE p = 1 AND c > 3`)).toBe('deleted');
  expect(await changeAfter(`UPDATE ${old} USING TTL 20 SET v = 'brief' WHERE p = 3 AND c = 0`)).toBe('written');
  expect(await changeAfter(`UPDATE ${old} USING TIMESTAMP 5 SET v = 'backdated' WHERE p = 4 AND c = 0`)).toBe(
    'written',
  );

  const counts = await countWrites(keyspace.cluster, cutover.job.from);
  expect(await changeAfter()).toBe('none');
  expect(await countWrites(keyspace.cluster, cutover.job.from)).toEqual(counts);
  await keyspace.query(`DELETE FROM ${old} WHERE p = 99`);
  expect(await countWrites(keyspace.cluster, cutover.job.from)).not.toEqual(counts);
});

test.concurrent.each(['hourly', 'by_location'] as const)(
  '%s: a replay that was suspended until the cutover ended deletes nothing from the new table',
  async (variant) => {
    const cutover = new TestCutover(keyspace, `overslept_${variant}`, KEY_CHANGES[variant]);
    await cutover.start();
    await cutover.reach('read-new');
    const writer = await cutover.writer(keyspace.newClient());
    const month = newMonth();
    await writer.insert({
      ...rowKey(month, 'a', 0),
      location: 'hall',
      ...(variant === 'hourly' && { array_name: 'north' }),
    });
    const before = await writer.select(month);

    const cluster = await Cluster.connect(keyspace.cluster.config);
    keyspace.atEnd(() => cluster.close());
    const { client, setFault } = faultyClient(cluster.client);
    const { fault, reached, thaw } = freeze(
      (cql) => cql.includes(`FROM ${cutover.old}`) && cql.includes(variant === 'hourly' ? 'array_name' : 'location'),
    );
    setFault(fault);
    const replay = new CutoverControl(Object.assign(cluster, { client }), cutover.job).reconcile();
    await reached;
    await cutover.reach('retired');
    await keyspace.query(`DELETE FROM ${cutover.old} ${IN_MONTH}`, Object.values(month));
    thaw();
    await expect(replay).rejects.toThrow('has gone to retired');
    expect(await writer.select(month)).toEqual(before);
  },
);

test.concurrent('the scans read a table whose tombstones make a full page fail', async () => {
  const cutover = new TestCutover(keyspace, 'tombstones', { partitionKey: ['p', 'c'] });
  await cutover.start('(p int, c int, v int, PRIMARY KEY (p, c))');
  // A node refuses a read that meets over 100,000 tombstones. Each live row follows 34,999.
  const ids = Array.from({ length: 1000 }, (_, id) => id);
  const thousands = Array.from({ length: 105 }, (_, block) => ids.map((id) => encodeInt32(block * 1000 + id)));
  await keyspace.each(`DELETE v FROM ${cutover.old} WHERE p = 0 AND c IN (${ids.map(() => '?')})`, thousands);
  for (const c of [34_999, 69_999, 104_999]) await keyspace.query(`INSERT INTO ${cutover.old} (p, c) VALUES (0, ${c})`);
  await expect(keyspace.query(`SELECT * FROM ${cutover.old}`)).rejects.toThrow('Server failure during read query');
  await cutover.reach('dual-write');

  expect((await cutover.control.buildMap(RING)).rows).toBe(3);
  expect(await cutover.control.changeSince(RING, await cutover.control.fingerprint(RING))).toBe('none');
});
