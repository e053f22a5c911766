import { encodeInt32 } from '../../../../../model/values/scalars';
import { differences, readWithPython } from '../../../../support/cassandra/independent-reader';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { exportJob, testConnections } from '../../../../support/steps/export';
import { beginImport, importJob, migrateJob, step } from '../../../../support/steps/import';
import { until } from '../../../../support/until';

const connections = testConnections(() => ({ source: stack.cassandraUrl, target: stack.cassandraUrl }));
const keyspace = new TestKeyspace();
const jobOf = (from: string, to: string, settings = {}) => ({
  target: 'target',
  tables: [{ from: `${keyspace.name}.${from}`, to: `${keyspace.name}.${to}`, ...settings }],
});

async function expectSameCells(source: string, copy: string): Promise<void> {
  const tables = await readWithPython(stack.cassandraUrl, keyspace.name, [source, copy]);
  expect(tables[source].rows.length).toBeGreaterThan(0);
  expect(differences(tables[source].rows, tables[copy].rows)).toEqual([]);
}

/** Loads the first part, loses that attempt before it can record its work, and then imports twice. */
async function importRepeatedly(job): Promise<void> {
  const exported = await exportJob(connections, job);
  const { input } = await beginImport(connections, exported, exported.specs[0]);
  const advance = ({ rows = 0 } = {}) => {
    if (rows > 0) throw new Error('killed');
  };
  await expect(step(connections, 'importPart', { ...input, part: 0 }, { advance })).rejects.toThrow('killed');
  await step(connections, 'importPart', { ...input, part: 0 }, { isRetry: true });
  await importJob(connections, exported);
  await importJob(connections, exported);
}

test('D1: lists are not doubled by a retry or a second import', async () => {
  await keyspace.runAll(
    'CREATE TABLE KS.lists (id int, c int, l list<int>, s list<int> STATIC, v text, PRIMARY KEY (id, c))',
    ...[1, 2].map((c) => `INSERT INTO KS.lists (id, c, l, s, v) VALUES (1, ${c}, [7, 7, 8], [1, 1], 'x')`),
    'UPDATE KS.lists USING TTL 900 SET l = l + [7], s = [0] + s WHERE id = 1 AND c = 2',
  );
  await importRepeatedly(jobOf('lists', 'lists_copy'));
  expect(await keyspace.query('SELECT l, s FROM KS.lists_copy')).toEqual([
    { l: [7, 7, 8], s: [0, 1, 1] },
    { l: [7, 7, 8, 7], s: [0, 1, 1] },
  ]);
  await expectSameCells('lists', 'lists_copy');
});

test('D2: counters are not doubled, and zero stays apart from null', async () => {
  await keyspace.runAll(
    'CREATE TABLE KS.counts (id int, c int, a counter, b counter, s counter STATIC, PRIMARY KEY (id, c))',
    'UPDATE KS.counts SET a = a + 5, s = s + 2 WHERE id = 1 AND c = 1',
    'UPDATE KS.counts SET a = a + 0, b = b - 9223372036854775807 WHERE id = 1 AND c = 2',
    'UPDATE KS.counts SET s = s + 1 WHERE id = 2',
  );
  await importRepeatedly(jobOf('counts', 'counts_copy'));
  await expectSameCells('counts', 'counts_copy');
});

test('E1: cells and rows that expire in staging are not written, and the rest live no longer for it', async () => {
  const using = (ttl: number, changes: string, id: number) =>
    `UPDATE KS.brief USING TIMESTAMP ${ttl + 1} AND TTL ${ttl} SET ${changes} WHERE id = ${id} AND c = 1`;
  await keyspace.runAll(
    'CREATE TABLE KS.brief (id int, c int, a text, b text, e set<int>, s text STATIC, PRIMARY KEY (id, c)) WITH default_time_to_live = 86400',
    using(3600, "a = 'long'", 1),
    using(0, "b = 'for ever'", 1),
    using(0, "b = 'for ever', e = {1}", 2),
    "UPDATE KS.brief USING TTL 0 SET s = 'for ever' WHERE id = 4",
    using(6, "a = 'brief', e = e + {2}, s = 'brief'", 2),
    "INSERT INTO KS.brief (id, c, a, e) VALUES (3, 1, 'brief', {1}) USING TTL 6",
    using(6, "a = 'brief'", 4),
  );
  const exported = await exportJob(connections, jobOf('brief', 'brief_copy'));
  await until(async () => (await keyspace.query('SELECT a FROM KS.brief WHERE id = 4'))[0].a === null);
  const { counts } = await importJob(connections, exported);
  expect(counts).toMatchObject({ written: 2, expired: 2 });
  await expectSameCells('brief', 'brief_copy');
});

test('E3: nulls and empty sets leave no tombstones in a fresh target', async () => {
  const nulls = Array.from({ length: 20 }, (_, index) => `n${index} int`);
  await keyspace.query(`CREATE TABLE KS.sparse (p int, c int, v int, e set<int>, ${nulls}, PRIMARY KEY (p, c))`);
  const rows = Array.from({ length: 2000 }, (_, c) => [encodeInt32(c)]);
  await keyspace.each('INSERT INTO KS.sparse (p, c, v, e, n0) VALUES (1, ?, 1, {}, null)', rows);
  await migrateJob(connections, jobOf('sparse', 'sparse_copy'));
  const tombstones = async (table: string) => {
    const { client } = keyspace.cluster;
    const { info } = await client.execute(`SELECT * FROM ${keyspace.name}.${table} WHERE p = 1`, [], {
      traceQuery: true,
    });
    const { events } = await client.metadata.getTrace(info.traceId);
    return events.map(({ activity }) => /Read 2000 live rows and (\d+) tombstone/.exec(activity)?.[1]).find(Boolean);
  };
  expect(Number(await tombstones('sparse'))).toBeGreaterThanOrEqual(2000);
  expect(await tombstones('sparse_copy')).toBe('0');
});

test('C1: a list with an empty number, which the server would change or fail on, rejects its row', async () => {
  await keyspace.runAll(
    'CREATE TABLE KS.hollow (id int PRIMARY KEY, l list<int>, f frozen<list<int>>, t list<text>)',
    'INSERT INTO KS.hollow (id, l) VALUES (1, [blobAsInt(0x)])',
    'INSERT INTO KS.hollow (id, f) VALUES (2, [blobAsInt(0x)])',
    "INSERT INTO KS.hollow (id, t) VALUES (3, [''])",
  );
  const rejects = await (await migrateJob(connections, jobOf('hollow', 'hollow_copy'))).rejects();
  const reason = 'Cassandra cannot be sent a list that holds an empty int';
  expect(rejects).toMatchObject(['l', 'f'].map((_column) => ({ _column, _reason: reason })));
  expect(await keyspace.query('SELECT id, t FROM KS.hollow_copy')).toEqual([{ id: 3, t: [''] }]);
});

test('0 and -0 stay apart where they repeat, at any depth', async () => {
  const values = { f: '#', d: '#', k: '{#: 1}', v: '{1: (1, [#])}' };
  await keyspace.query(
    'CREATE TABLE KS.zeros (id int PRIMARY KEY, f float, d double, k map<float, int>, v map<int, frozen<tuple<int, list<double>>>>)',
  );
  for (const [half, zero] of ['0.0', '-0.0'].entries()) {
    const ids = Array.from({ length: 200 }, (_, id) => [encodeInt32(id * 2 + half)]);
    await keyspace.each(
      `INSERT INTO KS.zeros (id, f, d, k, v) VALUES (?, ${Object.values(values)})`.replaceAll('#', zero),
      ids,
    );
  }
  // Each column is staged alone, so that no other one's -0 can stand in for its own.
  for (const name of Object.keys(values)) {
    const rows = await (await exportJob(connections, jobOf('zeros', 'unused', { columns: [name] }))).rows();
    expect([name, rows.filter((row) => row[name].includes('-0')).length]).toEqual([name, 200]);
  }
  await migrateJob(connections, jobOf('zeros', 'zeros_copy'));
  await expectSameCells('zeros', 'zeros_copy');
});

test('a copy under a new key keeps the write times and TTLs of its cells, a former static one among them', async () => {
  await keyspace.runAll(
    'CREATE TABLE KS.readings (sensor int, at timestamp, v double, m map<int, int>, site text STATIC, PRIMARY KEY (sensor, at))',
    ...[0, 1, 2, 3, 4, 5].map(
      (row) =>
        `INSERT INTO KS.readings (sensor, at, v, m) VALUES (${row % 2}, ${row * 1_500_000}, ${row}, {1: 1}) USING TIMESTAMP ${row} AND TTL ${(row % 3) * 900}`,
    ),
    "UPDATE KS.readings USING TIMESTAMP 77 AND TTL 500 SET m[2] = 2, site = 'roof' WHERE sensor = 0 AND at = 0",
  );
  const key = {
    derive: { hour: { truncate: 'at', to: 'hour' } },
    partitionKey: ['hour'],
    clusteringKey: ['sensor', 'at desc'],
  };
  await migrateJob(connections, jobOf('readings', 'by_hour', key));
  const { readings, by_hour } = await readWithPython(stack.cassandraUrl, keyspace.name, ['readings', 'by_hour']);
  const byTime = ({ rows }) => rows.sort((a, b) => a.at.bytes.localeCompare(b.at.bytes));
  expect(by_hour.definition).toContain(
    'PRIMARY KEY (hour, sensor, at)) WITH CLUSTERING ORDER BY (sensor ASC, at DESC)',
  );
  expect(differences(byTime(readings), byTime(by_hour))).toEqual([]);
  expect(by_hour.rows.map(({ hour }) => Number.parseInt(hour.bytes, 16) / 3_600_000)).toEqual([0, 0, 0, 1, 1, 2]);
});
