import { beginImport, importJob, storedRows } from '../../../support/steps/import';
import { postgresToCassandra, written } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, exportTable, migrateTable, rowsOf, connections, keyspace } = postgresToCassandra();
const exists = async (table) =>
  (await cql('SELECT id FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?', [keyspace.name, table]))
    .length > 0;
const keepingOne = (exported) => ({ ...exported, specs: [{ ...exported.specs[0], onDuplicateKey: 'keep-one' }] });

test('keys that are equal once truncated to milliseconds are refused before anything is created, or one is kept whole', async () => {
  await sql(`CREATE TABLE micros (k int, at timestamp(6), a text, b text, PRIMARY KEY (k, at));
    INSERT INTO micros VALUES (1, '2024-03-01 00:00:00.000100', 'a', 'z'), (1, '2024-03-01 00:00:00.000900', 'z', 'a')`);
  const exported = await exportTable('micros');
  await expect(importJob(connections, exported)).rejects.toThrow(
    /1 row has the same key \(k, at\).*past the millisecond.*Nothing was written/,
  );
  expect(await exists('micros')).toBe(false);
  expect((await storedRows(exported, 'collisions')).map(({ at }) => at)).toEqual([
    '2024-03-01 00:00:00.0001',
    '2024-03-01 00:00:00.0009',
  ]);

  const migrated = await importJob(connections, keepingOne(exported));
  expect(migrated.counts).toEqual(written(1, { duplicates: 1 }));
  expect(await rowsOf('micros', 'a, b')).toEqual([{ a: 'a', b: 'z' }]);
  expect(await verifyJob(connections, migrated)).toMatchObject({ counts: { ...CLEAN, duplicates: 1 }, passed: true });
  expect(await verifyJob(connections, exported)).toMatchObject({
    counts: { missing: 1, duplicates: 1 },
    passed: false,
  });
  expect(await verifyJob(connections, migrated, { exact: true })).toMatchObject({
    counts: { missing: 1 },
    passed: false,
  });
});

test('finds collisions across parts, treats 1.5 and 1.50 as one key, and ignores rejected rows', async () => {
  await sql(`CREATE TABLE spread (id int PRIMARY KEY, p int, c numeric, v numeric);
    INSERT INTO spread SELECT id, id % 700, 1.5, id FROM generate_series(1, 1000) id;
    UPDATE spread SET c = 1.50 WHERE id > 900; UPDATE spread SET v = 'NaN' WHERE id = 1`);
  const settings = {
    partitionKey: ['p'],
    clusteringKey: ['c'],
    split: { column: 'id', chunks: 4 },
    onDuplicateKey: 'keep-one',
  };
  const migrated = await migrateTable('spread', settings);
  expect(migrated.counts).toEqual(written(700, { duplicates: 299, rejected: 1 }));
  const ids = (await cql('SELECT id FROM KS.spread')).map(({ id }) => id).sort((a, b) => a - b);
  expect(ids).toEqual(Array.from({ length: 700 }, (_, index) => index + 2));
  expect((await verifyJob(connections, migrated)).counts).toEqual({ ...CLEAN, duplicates: 299, rejected: 1 });
});

test('a row that is too large for a write is not a duplicate of another, although its key alone is valid', async () => {
  await sql(`CREATE TABLE bulky (id int PRIMARY KEY, p int, a text, b text);
    INSERT INTO bulky VALUES (1, 1, repeat('a', 9 << 20), repeat('b', 9 << 20)), (2, 1, 'a', 'b'), (3, 1, 'c', 'd')`);
  const migrated = await migrateTable('bulky', { partitionKey: ['p'], clusteringKey: [], onDuplicateKey: 'keep-one' });
  expect(migrated.counts).toEqual(written(1, { duplicates: 1, rejected: 1 }));
  expect(await rowsOf('bulky', 'id')).toEqual([{ id: 2 }]);
});

test('static values that differ within a partition are refused, or their rows rejected, and a static list is written once', async () => {
  await sql(`CREATE TABLE casts (film int, actor int, title text, features text[], PRIMARY KEY (film, actor));
    INSERT INTO casts SELECT film, actor, 'film ' || film, '{x,x,y}' FROM generate_series(1, 3) film, generate_series(1, 40) actor;
    UPDATE casts SET title = 'other' WHERE film = 2 AND actor > 38`);
  const exported = await exportTable('casts', {
    static: ['title', 'features'],
    split: { column: 'actor', chunks: 4 },
    write: { batchRows: 3 },
  });
  await expect(importJob(connections, exported)).rejects.toThrow(
    /1 partition differ in the static columns \(title, features\)/,
  );

  for (const _ of ['into an empty table', 'again']) {
    const migrated = await importJob(connections, keepingOne(exported));
    expect(migrated.counts).toEqual(written(118, { rejected: 2 }));
    expect(await rowsOf('casts', 'DISTINCT film, title, features')).toEqual(
      [1, 2, 3].map((film) => ({ film, title: `film ${film}`, features: ['x', 'x', 'y'] })),
    );
    expect(await verifyJob(connections, migrated)).toMatchObject({ counts: { ...CLEAN, rejected: 2 }, groups: 0 });
  }
});

test('an empty table is created, imported and verified', async () => {
  await sql('CREATE TABLE nothing (a int, b int)');
  const migrated = await migrateTable('nothing', { partitionKey: ['a'] });
  expect([migrated.counts, await rowsOf('nothing')]).toEqual([written(0), []]);
  expect((await verifyJob(connections, migrated)).passed).toBe(true);
});

test('a medium-sized table skips the collision search, unless two of its keys are equal in the target', async () => {
  await sql(`CREATE TABLE middling (id int PRIMARY KEY, name text, at timestamp(6), close timestamp(6), amount numeric);
    INSERT INTO middling SELECT id, 'n' || id % 9, at, at, id
    FROM generate_series(1, 100000) id, LATERAL (SELECT timestamp '2024-03-01' + id * interval '1 ms') t(at);
    UPDATE middling SET close = '2024-03-01 00:00:00.0019', amount = 1.0 WHERE id = 100000`);
  const exported = await exportTable('middling', { partitionKey: ['name'], split: { column: 'id', chunks: 3 } });
  const begin = (column) => beginImport(connections, exported, { ...exported.specs[0], clusteringKey: [column] });
  for (const column of ['close', 'amount']) await expect(begin(column)).rejects.toThrow(/1 row has the same key/);
  expect(await begin('at')).toMatchObject({ parts: 3, keyRanges: 0 });
});
