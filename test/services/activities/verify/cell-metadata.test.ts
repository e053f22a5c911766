import { cassandraToCassandra } from '../../../support/steps/cassandra-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { cql, copy, rowsOf, connections, withSource } = cassandraToCassandra();
const verify = (migrated, options = {}) => verifyJob(connections, migrated, options);
const TIME = 1_700_000_000_000_000;
const columnsOf = async (verdict) =>
  (await verdict.differences()).map(({ key, column }) => `${JSON.parse(key).p} ${column}`);

test('a cell with the right value and another TTL or write time differs, and a repair corrects it', async () => {
  await cql('CREATE TABLE KS.cells (p int, c int, s text STATIC, v text, tags set<int>, PRIMARY KEY (p, c))');
  const insert = (table, p, using) =>
    cql(`INSERT INTO KS.${table} (p, c, s, v, tags) VALUES (${p}, 1, 's', 'v', {1, 2}) USING ${using}`);
  for (let p = 1; p <= 7; p++) await insert('cells', p, `TIMESTAMP ${TIME}`);
  await cql(
    `UPDATE KS.cells USING TIMESTAMP ${TIME + 5} AND TTL 3600 SET v = 'v', tags = tags + {3} WHERE p IN (2, 3) AND c = 1`,
  );
  const migrated = await copy('cells', 'cells_copy');
  expect((await verify(migrated, { exact: true })).counts).toEqual(CLEAN);

  const change = (p, using, set) =>
    cql(`UPDATE KS.cells_copy USING ${using} SET ${set} WHERE p = ${p}${set.startsWith('s ') ? '' : ' AND c = 1'}`);
  await change(1, `TIMESTAMP ${TIME} AND TTL 420`, 'tags = tags + {2}');
  await change(2, `TIMESTAMP ${TIME + 5} AND TTL 7200`, "v = 'v'");
  await change(4, `TIMESTAMP ${TIME} AND TTL 420`, "s = 's'");
  await change(5, `TIMESTAMP ${TIME + 60_000_000}`, "v = 'v'");
  // As from an application that writes to both tables.
  await change(6, `TIMESTAMP ${TIME + 3000}`, "v = 'v'");

  const alone = withSource(migrated, undefined);
  const found = await verify(alone);
  expect([found.passed, await columnsOf(found)]).toEqual([false, ['1 tags', '2 v', '4 s', '5 v']]);
  expect((await found.differences())[2]).toMatchObject({
    source: `write time ${TIME}, no TTL: s`,
    target: expect.stringMatching(/^write time \d+, expires 20.*Z: s$/),
  });
  expect((await verify(migrated)).counts).toEqual({ ...CLEAN, different: 4 });
  expect((await verify(alone, { exact: true })).counts).toEqual({ ...CLEAN, different: 5 });

  const left = { ...CLEAN, different: 1 };
  expect((await verify(alone, { repair: true })).counts).toEqual({ ...left, kept: 1, repaired: 3 });
  expect((await verify(alone)).counts).toEqual(left);
  const lives = await cql(
    'SELECT p, TTL(s) AS s, TTL(v) AS v, TTL(tags[2]) AS tag FROM KS.cells_copy WHERE p IN (1, 2, 4)',
  );
  expect(lives.map(({ s, v, tag }) => [s, v && Math.round(v / 600), tag])).toEqual([
    [null, null, null],
    [null, 6, null],
    [null, null, null],
  ]);
});

test('a clean copy is proved by its digests alone, and an older cell in the target differs', async () => {
  await cql('CREATE TYPE KS.pair (a int, b int)');
  await cql('CREATE TABLE KS.plain (p int PRIMARY KEY, v text, w int, l list<int>, u pair)');
  await cql(`INSERT INTO KS.plain (p, v, l, u) VALUES (1, 'v', [1, 2], {b: 2}) USING TIMESTAMP ${TIME}`);
  await cql(`INSERT INTO KS.plain (p, v, l) VALUES (2, 'v', [1]) USING TIMESTAMP -5`);
  await cql(`UPDATE KS.plain USING TIMESTAMP ${TIME + 1} SET l = l + [3], w = 1 WHERE p = 2`);
  await cql(`INSERT INTO KS.plain (p, v) VALUES (3, 'v') USING TIMESTAMP ${TIME}`);
  const migrated = await copy('plain', 'plain_copy');
  expect(await verify(migrated)).toMatchObject({ counts: CLEAN, groups: 0 });

  await cql('TRUNCATE KS.plain_copy');
  await cql(`INSERT INTO KS.plain_copy (p, v) VALUES (3, 'v') USING TIMESTAMP ${TIME - 1000}`);
  expect((await verify(migrated)).counts).toEqual({ ...CLEAN, missing: 2, different: 1 });
});

test('a column that a new key has moved may have another write time', async () => {
  await cql('CREATE TABLE KS.before (p int, c int, s text STATIC, v text, PRIMARY KEY (p, c))');
  await cql(`INSERT INTO KS.before (p, c, s, v) VALUES (1, 1, 's', 'v') USING TIMESTAMP ${TIME}`);
  await cql('CREATE TABLE KS.after (c int PRIMARY KEY, p int, s text, v text)');
  const migrated = await copy('before', 'after');
  await cql(`UPDATE KS.after USING TIMESTAMP ${TIME + 60_000_000} SET p = 1, s = 's' WHERE c = 1`);
  expect((await verify(migrated, { exact: true })).counts).toEqual(CLEAN);
});

test('a cell that a dropped column hides is not blamed on a newer write', async () => {
  await cql('CREATE TABLE KS.kept (p int PRIMARY KEY, v text)');
  await cql(`INSERT INTO KS.kept (p, v) VALUES (1, 'v') USING TIMESTAMP ${TIME}`);
  await cql('CREATE TABLE KS.readded (p int PRIMARY KEY, v text)');
  await cql('ALTER TABLE KS.readded DROP v');
  await cql('ALTER TABLE KS.readded ADD v text');
  const migrated = await copy('kept', 'readded');
  expect(await verify(migrated, { repair: true })).toMatchObject({
    warnings: [expect.stringMatching(/column v .* was dropped/)],
  });
  expect((await verify(migrated, { repair: true })).counts).toEqual({ ...CLEAN, different: 1 });
  expect(await rowsOf('readded')).toEqual([{ p: 1, v: null }]);
});
