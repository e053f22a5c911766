import { ERROR_CODES } from '../../../../connectors/cassandra/cql/errors';
import { ServerError } from '../../../../connectors/cassandra/wire/protocol';
import { ByteWriter } from '../../../../model/values/byte-writer';
import { postgresToCassandra } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, migrateTable, rowsOf, connections, keyspace } = postgresToCassandra();
const verify = (migrated, options = {}) => verifyJob(connections, migrated, options);

afterEach(() => jest.restoreAllMocks());

test('finds one missing, one changed and one extra row and nothing else, and repairs them', async () => {
  await sql(`CREATE TABLE big (p int, c int, v text, PRIMARY KEY (p, c));
    INSERT INTO big SELECT g % 1000, g, 'value ' || g FROM generate_series(1, 4000) g; ANALYZE big`);
  const migrated = await migrateTable('big', { split: { chunks: 3 } });
  expect(await verify(migrated)).toMatchObject({ counts: CLEAN, passed: true, groups: 0 });

  const time = migrated.table().writeTime;
  await cql(`DELETE FROM KS.big USING TIMESTAMP ${time} WHERE p = 1 AND c = 1001`);
  await cql(`UPDATE KS.big USING TIMESTAMP ${time} SET v = 'wrong' WHERE p = 2 AND c = 2002`);
  await cql("INSERT INTO KS.big (p, c, v) VALUES (3, -1, 'stray') USING TIMESTAMP 1000");
  const found = await verify(migrated);
  expect([found.counts, found.passed]).toEqual([{ missing: 1, extra: 1, different: 1 }, false]);
  expect(await found.differences()).toEqual([
    {
      kind: 'different',
      key: '{"p":"2","c":"2002"}',
      column: 'v',
      source: 'value 2002',
      target: 'wrong',
      outcome: 'found',
    },
    { kind: 'extra', key: '{"p":"3","c":"-1"}', column: null, source: null, target: '{"v":"stray"}', outcome: 'found' },
    {
      kind: 'missing',
      key: '{"p":"1","c":"1001"}',
      column: null,
      source: '{"v":"value 1001"}',
      target: null,
      outcome: 'found',
    },
  ]);
  // Partitions too large for one group are compared a slice at a time.
  const sliced = await verify(migrated, { groupBytes: 15_000 });
  expect([sliced.counts, sliced.groups > 3]).toEqual([found.counts, true]);

  expect(await verify(migrated, { repair: true })).toMatchObject({
    counts: { ...CLEAN, extra: 1, repaired: 2 },
    passed: false,
  });
  expect(await verify(migrated, { deleteExtra: `${keyspace.name}.big` })).toMatchObject({
    counts: { ...CLEAN, deleted: 1 },
    passed: true,
  });
  expect(await verify(migrated)).toMatchObject({ counts: CLEAN, groups: 0 });
  expect((await migrated.folder.list('_verifications/')).filter(({ path }) => path.includes('/work/'))).toEqual([]);
});

test('rows written since the export are counted apart, unless the check is exact, and a repair leaves them', async () => {
  await sql(
    "CREATE TABLE later (id int PRIMARY KEY, a text, b text); INSERT INTO later SELECT id, 'a', 'b' FROM generate_series(1, 3) id",
  );
  const migrated = await migrateTable('later');
  await cql("UPDATE KS.later SET a = 'live', b = null WHERE id = 1");
  await cql("INSERT INTO KS.later (id, a) VALUES (4, 'live')");
  expect(await verify(migrated)).toMatchObject({ counts: { ...CLEAN, newer: 2 }, passed: true });
  const before = await rowsOf('later');
  expect(await verify(migrated, { exact: true, repair: true })).toMatchObject({
    counts: { missing: 0, extra: 1, different: 1, kept: 1 },
    passed: false,
  });
  expect(await rowsOf('later')).toEqual(before);

  // A newer write to one column does not excuse an old fault in another.
  await cql(`UPDATE KS.later USING TIMESTAMP ${migrated.table().writeTime} SET b = 'wrong' WHERE id = 2`);
  await cql("UPDATE KS.later SET a = 'live' WHERE id = 2");
  expect((await verify(migrated)).counts).toEqual({ ...CLEAN, different: 1, newer: 2 });
  expect((await verify(migrated, { repair: true })).counts).toEqual({ ...CLEAN, newer: 3 });
  expect(await cql('SELECT a, b FROM KS.later WHERE id = 2')).toEqual([{ a: 'live', b: 'b' }]);
});

test('two jobs with different filters load one target, and both verify clean', async () => {
  await sql(
    'CREATE TABLE halves (id int PRIMARY KEY, v int); INSERT INTO halves SELECT id, id FROM generate_series(1, 100) id',
  );
  const write = { timestamp: 1000 };
  const [low, high] = [
    await migrateTable('halves', { filter: 'id <= 30', write }),
    await migrateTable('halves', { filter: 'id > 30', write }),
  ];
  expect(await verify(low)).toMatchObject({ counts: { ...CLEAN, extra: 70 }, passed: true });
  expect(await verify(high)).toMatchObject({ counts: { ...CLEAN, extra: 30 }, passed: true });
  expect((await verify(high, { exact: true })).passed).toBe(false);
});

test('rewrites a doubled list whole, restores statics, and deletes a row that has only its key', async () => {
  await sql(
    "CREATE TABLE lists (p int, c int, s text, l int[], PRIMARY KEY (p, c)); INSERT INTO lists VALUES (1, 1, 's', '{7,7,8}'), (2, 1, 't', '{1}')",
  );
  const migrated = await migrateTable('lists', { static: ['s'] });
  const [rows, time] = [await rowsOf('lists'), migrated.table().writeTime];
  await cql(`INSERT INTO KS.lists (p, c, l) VALUES (1, 1, [7, 7, 8]) USING TIMESTAMP ${time}`);
  await cql(`DELETE FROM KS.lists USING TIMESTAMP ${time} WHERE p = 2`);
  await cql('INSERT INTO KS.lists (p, c) VALUES (3, 1) USING TIMESTAMP 7');
  expect((await verify(migrated, { repair: true, deleteExtra: [`${keyspace.name}.lists`] })).counts).toEqual({
    ...CLEAN,
    repaired: 2,
    deleted: 1,
  });
  expect(await rowsOf('lists')).toEqual(rows);
});

test('a range that cannot be read fails the verification', async () => {
  await sql('CREATE TABLE unread (id int PRIMARY KEY); INSERT INTO unread VALUES (1)');
  const migrated = await migrateTable('unread');
  const { wire } = await connections.target(migrated.job);
  const refusal = new ServerError(
    new ByteWriter().int(ERROR_CODES.unauthorized).shortBytes(Buffer.from('No SELECT permission')).finish(),
  );
  jest.spyOn(wire, 'execute').mockRejectedValue(refusal);
  await expect(verify(migrated)).rejects.toThrow('No SELECT permission');
});
