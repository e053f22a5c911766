import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { differences, readWithPython } from '../../../../support/cassandra/independent-reader';
import { olderCassandra, TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { exportJob, testConnections } from '../../../../support/steps/export';
import { migrateJob } from '../../../../support/steps/import';

const connections = testConnections(() => ({
  source: stack.cassandraUrl,
  target: stack.cassandraUrl,
  older: olderCassandra(),
  bucket: stack.s3Url,
}));
const [newer, older, copies] = [
  new TestKeyspace(),
  new TestKeyspace({ connection: olderCassandra }),
  new TestKeyspace(),
];

/** Each type with an ordinary value and one at its edge. */
const TYPES: [type: string, ordinary: string, edge: string][] = [
  ['ascii', "'a,b'", "''"],
  ['text', `'größe "😀"\n'`, "'\\N'"],
  ['blob', '0xcafe', '0x'],
  ['boolean', 'true', 'blobAsBoolean(0x)'],
  ['tinyint', '1', '-128'],
  ['smallint', '-2', '32767'],
  ['int', '3', 'blobAsInt(0x)'],
  ['bigint', '9007199254740993', '-9223372036854775808'],
  ['varint', `1${'0'.repeat(44)}1`, 'blobAsVarint(0x000001)'],
  ['decimal', '1.50', '1E+40'],
  ['decimal', '1E-50', '0.000'],
  ['float', '0.1', 'blobAsFloat(0x7fc00123)'],
  ['double', 'NaN', '-0.0'],
  ['date', "'0001-01-01'", '0'],
  ['time', "'23:59:59.999999999'", "'00:00:00'"],
  ['timestamp', "'2024-03-10 02:30:00.123+0000'", '9223372036854775807'],
  ['duration', '-1mo2d3ns', '0s'],
  ['uuid', '550e8400-e29b-41d4-a716-446655440000', 'blobAsUuid(0x)'],
  ['timeuuid', '13814000-1dd2-11b2-8080-808080808080', 'maxTimeuuid(0)'],
  ['inet', "'10.0.0.1'", 'blobAsInet(0x00000000000000000000ffff01020304)'],
  ['tuple<int, text>', "(1, 'a')", '(1)'],
  ['frozen<list<int>>', '[7, 7, 8]', '[]'],
  ['frozen<map<double, text>>', "{1.5: 'a'}", "{0.0: 'a', -0.0: 'b'}"],
  ['frozen<pt>', "{x: 1, y: 'a'}", '{x: null}'],
  ['frozen<twins>', '{a: 1, "A": 2}', '{"A": 2}'],
  ['list<decimal>', '[1.10, 1.10]', '[-0.0]'],
  ['set<text>', "{'b', 'a'}", "{''}"],
  ['map<int, frozen<list<frozen<pt>>>>', '{2: [{x: 1, y: null}], 10: []}', '{-1: []}'],
  ['pt', "{x: 1, y: 'a'}", "{y: ''}"],
  ['set<int>', '{1}', '{blobAsInt(0x)}'],
  ['vector<float, 3>', '[0.1, 0, -2]', '[NaN, Infinity, 1e-45]'],
];
const [LIST, SET, MAP, POINT] = [25, 26, 27, 28].map((index) => `c${index}`);

async function fill(keyspace: TestKeyspace, types: typeof TYPES): Promise<void> {
  const names = types.map((_, index) => `c${index}`);
  const insert = (key: string, values: string[], using: string) =>
    `INSERT INTO KS.t (p, q, c, ${names}) VALUES (${key}, ${values}) USING ${using}`;
  const update = (using: string, changes: string, c = 3) =>
    `UPDATE KS.t USING ${using} SET ${changes} WHERE p = 1 AND q = '' AND c = ${c}`;
  const [ordinary, edge] = [1, 2].map((place) => types.map((type) => type[place]));
  await keyspace.runAll(
    'CREATE TYPE KS.pt (x int, y text)',
    'CREATE TYPE KS.twins (a int, "A" int)',
    `CREATE TABLE KS.t (p int, q text, c int, ${types.map(([type], index) => `c${index} ${type}`)}, "Static" text STATIC,
       sl list<int> STATIC, PRIMARY KEY ((p, q), c)) WITH CLUSTERING ORDER BY (c DESC) AND comment = 'it''s' AND gc_grace_seconds = 7200`,
    insert("1, '', 1", ordinary, 'TIMESTAMP 1000'),
    insert("1, '', 2", edge, 'TIMESTAMP 9223372036854775806 AND TTL 3600'),
    ...names.map((name, index) =>
      update(`TIMESTAMP ${index - 5} AND TTL ${(index % 3) * 5000}`, `${name} = ${ordinary[index]}`),
    ),
    update(
      'TIMESTAMP 900 AND TTL 500',
      `${LIST} = [5] + ${LIST}, ${SET} = ${SET} + {'aa'}, ${MAP}[5] = [], ${POINT}.y = 'b'`,
    ),
    update('TIMESTAMP 800', `${LIST} = ${LIST} + [6], "Static" = 's', sl = [1, 1]`),
    update('TIMESTAMP 850 AND TTL 900', `sl = sl + [2], ${SET} = {'alone'}`, 4),
    "INSERT INTO KS.t (p, q, c) VALUES (2, 'only a key', 1)",
    "INSERT INTO KS.t (p, q, c, c1) VALUES (1, '', blobAsInt(0x), 'an empty key')",
    `INSERT INTO KS.t (p, q, "Static") VALUES (3, 'only static', 'only') USING TTL 700`,
  );
}

const jobOf = (from: TestKeyspace, to: string, settings = {}) => ({
  staging: 'bucket',
  tables: [{ from: `${from.name}.t`, to: `${copies.name}.${to}`, ...settings }],
});
const read = async (keyspace: TestKeyspace, table: string, url = stack.cassandraUrl) =>
  (await readWithPython(url, keyspace.name, [table]))[table];

beforeAll(() => Promise.all([fill(newer, TYPES), fill(older, TYPES.slice(0, -1))]));

test.each(['parquet', 'csv'])('A3, C1, D3 to D5, E1, E2: every type arrives through S3 as %s', async (format) => {
  const { counts, losses } = await migrateJob(connections, jobOf(newer, format, { format }));
  expect(counts).toMatchObject({ written: 7, rejected: 0 });
  expect(losses).toEqual([]);
  const [source, copy] = await Promise.all([read(newer, 't'), read(copies, format)]);
  expect(source.rows).toHaveLength(7);
  expect(differences(source.rows, copy.rows)).toEqual([]);
  expect(copy.definition).toBe(source.definition);
});

test('D4: one nested field that is changed in the copy is one difference', async () => {
  await migrateJob(connections, jobOf(newer, 'changed', { format: 'csv' }));
  await copies.query(
    `UPDATE KS.changed USING TIMESTAMP 1000 SET ${MAP}[2] = [{x: 1, y: 'z'}] WHERE p = 1 AND q = '' AND c = 1`,
  );
  const [source, copy] = await Promise.all([read(newer, 't'), read(copies, 'changed')]);
  expect(differences(source.rows, copy.rows)).toMatchObject([{ column: MAP }]);
});

test('every type arrives from 4.1 in 5.0, where collections may inherit the write time and TTL of their row', async () => {
  const { counts } = await migrateJob(connections, {
    ...jobOf(older, 'upgraded', { unknownTtl: 'inherit' }),
    source: 'older',
  });
  expect(counts).toMatchObject({ written: 7, rejected: 0 });
  const [source, copy] = await Promise.all([read(older, 't', stack.secureCassandraUrl), read(copies, 'upgraded')]);
  expect(differences(source.rows, copy.rows)).toEqual([]);
  expect(copy.definition).toBe(source.definition);
  const expiring = copy.rows.find(({ c }) => c.bytes === '00000002');
  expect(expiring[SET].metadata).toEqual(expiring.c1.metadata);
});

test('A3, D5: pyarrow reads the parts as ordinary Parquet', async () => {
  const { folder, job, table } = await exportJob(connections, {
    tables: [{ from: `${newer.name}.t`, filter: 'p = 1 AND c = 1' }],
  });
  const script =
    'import json, sys, pyarrow.parquet as pq; print(json.dumps(pq.read_table(sys.argv[1]).to_pylist(), default=str).replace("NaN", "null"))';
  const part = join(connections.folder, 'staging', job.name, folder.exportId, table().parts[0].path);
  expect(JSON.parse(execFileSync(stack.python, ['-c', script, part], { encoding: 'utf8' }))).toMatchObject([
    {
      c8: TYPES[8][1],
      c9: '1.50',
      c10: '1E-50',
      c14: '23:59:59.999999999',
      c15: '2024-03-10 02:30:00.123000+00:00',
      c16: 'P-1M-2DT-0.000000003S',
      [MAP]: [
        [2, [{ x: 1, y: null }]],
        [10, []],
      ],
      c30: [Math.fround(0.1), 0, -2],
      _cassferry_writetime: 1000,
    },
  ]);
});
