import { ERROR_CODES } from '../../../../connectors/cassandra/cql/errors';
import { OPCODES, ServerError } from '../../../../connectors/cassandra/wire/protocol';
import { WireSession } from '../../../../connectors/cassandra/wire/session';
import { indexes } from '../../../../model/concurrency/parallel';
import { ByteWriter } from '../../../../model/values/byte-writer';
import { uniqueName } from '../../../support/stack';
import { cassandraToCassandra } from '../../../support/steps/cassandra-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';
import { until } from '../../../support/until';

const { cql, copy, rowsOf, connections, named, withSource } = cassandraToCassandra();
const verify = (migrated, options = {}) => verifyJob(connections, migrated, options);

afterEach(() => jest.restoreAllMocks());

test('under a new key that drops part of the old, live writes are not reported and injected differences are', async () => {
  await cql('CREATE TABLE KS.by_year (site int, year int, at timestamp, v int, PRIMARY KEY ((site, year), at))');
  const rowAt = (id) => ({
    site: id % 5,
    at: Date.UTC(2024, 0, 1) + id * 600_000,
    hour: Date.UTC(2024, 0, 1) + Math.floor(id / 6) * 3_600_000,
  });
  const inOld = ({ site, at }) => `site = ${site} AND year = 2024 AND at = ${at}`;
  const inNew = ({ site, at, hour }) => `site = ${site} AND hour = ${hour} AND at = ${at}`;
  for (let id = 0; id < 300; id++)
    await cql(`UPDATE KS.by_year USING TIMESTAMP 1000 SET v = 1 WHERE ${inOld(rowAt(id))}`);
  const settings = {
    derive: { hour: { truncate: 'at', to: 'hour' } },
    drop: ['year'],
    partitionKey: ['site', 'hour'],
    clusteringKey: ['at'],
  };
  const migrated = await copy('by_year', 'by_hour', settings);

  let [isWriting, writes] = [true, 0];
  const writer = (async () => {
    for (; isWriting; writes++) {
      // One row is written all the time. Of the others, half are new.
      const row = rowAt(writes % 3 === 0 ? 299 : 200 + ((writes * 7) % 200));
      const change = (table, where) =>
        writes % 5 === 0
          ? `DELETE FROM KS.${table} WHERE ${where}`
          : `UPDATE KS.${table} SET v = ${writes} WHERE ${where}`;
      await cql(change('by_year', inOld(row)));
      await cql(change('by_hour', inNew(row)));
    }
  })();
  try {
    await until(() => writes >= 100);
    expect(await verify(migrated)).toMatchObject({ counts: CLEAN, passed: true, searched: true });
    await cql(`DELETE FROM KS.by_hour USING TIMESTAMP 1000 WHERE ${inNew(rowAt(1))}`);
    await cql(`UPDATE KS.by_hour USING TIMESTAMP 1000 SET v = 2 WHERE ${inNew(rowAt(2))}`);
    await cql(`UPDATE KS.by_hour USING TIMESTAMP 1000 SET v = 1 WHERE ${inNew(rowAt(1000))}`);
    expect((await verify(migrated)).counts).toMatchObject({ missing: 1, extra: 1, different: 1 });
    const mended = await verify(migrated, { repair: true, deleteExtra: named('KS.by_hour') });
    expect(mended.counts).toMatchObject({ ...CLEAN, repaired: 2, deleted: 1 });
  } finally {
    isWriting = false;
    await writer;
  }
  expect(await rowsOf('by_hour', 'site, at, v')).toEqual(await rowsOf('by_year', 'site, at, v'));
});

describe('a row that only the target had, and that the search of the source does not find', () => {
  let oldTable: string;
  let newTable: string;
  const inBoth = async (change, at) => {
    await cql(change(`KS.${oldTable}`, `site = 1 AND year = 2024 AND at = ${at}`));
    await cql(change(`KS.${newTable}`, `site = 1 AND at = ${at}`));
  };
  const write = (at) => inBoth((table, key) => `UPDATE ${table} SET v = 1, w = 1 WHERE ${key}`, at);
  const remove = (at) => inBoth((table, key) => `DELETE FROM ${table} WHERE ${key}`, at);
  const IN_A_CUTOVER = { exact: true, spec: { isBackfill: true } };
  let migrated: unknown;

  beforeEach(async () => {
    [oldTable, newTable] = [uniqueName('sparse'), uniqueName('rekeyed')];
    await cql(
      `CREATE TABLE KS.${oldTable} (site int, year int, at int, v int, w int, s int STATIC, PRIMARY KEY ((site, year), at))`,
    );
    await cql(`CREATE TABLE KS.${newTable} (site int, at int, v int, w int, s int STATIC, PRIMARY KEY (site, at))`);
    await cql(`INSERT INTO KS.${oldTable} (site, year, at, v) VALUES (1, 2024, 0, 1)`);
    migrated = await copy(oldTable, newTable, { drop: ['year'] });
  });

  it("does not fail a cutover's gate if it was deleted before the search and rewritten after it", async () => {
    await write(1);
    const before = { searchSource: () => remove(1), settleUnplaced: () => write(1) };
    expect(await verify(migrated, { ...IN_A_CUTOVER, before })).toMatchObject({ counts: CLEAN, searched: true });
  });

  it('is extra there while it has one cell from before', async () => {
    await cql(`UPDATE KS.${newTable} SET w = 1 WHERE site = 1 AND at = 1`);
    const before = { settleUnplaced: () => cql(`UPDATE KS.${newTable} SET v = 2 WHERE site = 1 AND at = 1`) };
    expect((await verify(migrated, { ...IN_A_CUTOVER, before })).counts).toMatchObject({ ...CLEAN, extra: 1 });
  });

  it('survives --delete-extra if it was rewritten and has no cell with a write time', async () => {
    const insertKey = async () => {
      await cql(`INSERT INTO KS.${oldTable} (site, year, at) VALUES (1, 2024, 1)`);
      await cql(`INSERT INTO KS.${newTable} (site, at) VALUES (1, 1)`);
    };
    await insertKey();
    const before = { searchSource: () => remove(1), settleUnplaced: insertKey };
    await verify(migrated, { before, repair: true, deleteExtra: named(`KS.${newTable}`) });
    expect(await rowsOf(newTable, 'at')).toEqual([{ at: 0 }, { at: 1 }]);
  });

  it('does not count as newer because of a write to a static column of its partition', async () => {
    await cql(`UPDATE KS.${newTable} USING TIMESTAMP 1000 SET v = 1 WHERE site = 1 AND at = 2`);
    const before = { settleUnplaced: () => cql(`UPDATE KS.${newTable} SET s = 1 WHERE site = 1`) };
    expect((await verify(migrated, { before })).counts).toMatchObject({ extra: 1 });
  });
});

test('rows are matched on the new key, and the collision and the null key are both reported', async () => {
  await cql('CREATE TABLE KS.abc (a int, b int, c text, PRIMARY KEY (a, b))');
  for (const values of ["1, 1, 'x'", "1, 2, 'x'", '1, 3, null'])
    await cql(`INSERT INTO KS.abc (a, b, c) VALUES (${values})`);
  const settings = { partitionKey: ['a'], clusteringKey: ['c'] };
  await expect(copy('abc', 'acb', settings)).rejects.toThrow(/1 row has the same key \(a, c\)/);
  const migrated = await copy('abc', 'acb', { ...settings, onDuplicateKey: 'keep-one' });
  expect(migrated.counts).toEqual({ written: 1, rejected: 1, duplicates: 1, expired: 0 });
  expect(await verify(migrated)).toMatchObject({ counts: { ...CLEAN, rejected: 1, duplicates: 1 }, passed: true });
  expect(await verify(migrated, { spec: { onDuplicateKey: 'fail' } })).toMatchObject({
    counts: { missing: 1, duplicates: 1 },
    passed: false,
  });
});

test('a live update between the read and the write of a repair wins, and repaired cells still expire', async () => {
  await cql('CREATE TABLE KS.timed (id int PRIMARY KEY, a text, b text)');
  await cql("INSERT INTO KS.timed (id, a, b) VALUES (2, 'a', 'b') USING TIMESTAMP 1000");
  await cql("INSERT INTO KS.timed (id, a, b) VALUES (1, 'a', 'b') USING TIMESTAMP 1000 AND TTL 3600");
  const migrated = await copy('timed', 'timed_copy');
  await cql('TRUNCATE KS.timed_copy');
  await cql("INSERT INTO KS.timed_copy (id, a, b) VALUES (2, 'a', 'b') USING TIMESTAMP 1250");

  const { wire } = await connections.target(migrated.job);
  const send = wire.send.bind(wire);
  jest.spyOn(wire, 'send').mockImplementation(async (...request) => {
    for (const table of request[0] === OPCODES.batch ? ['timed', 'timed_copy'] : [])
      await cql(`UPDATE KS.${table} SET a = 'live' WHERE id = 1`);
    return send(...request);
  });
  expect((await verify(migrated, { repair: true })).counts).toEqual({ ...CLEAN, repaired: 1 });
  const [row] = await rowsOf('timed_copy', 'id, a, b, WRITETIME(b) AS time, TTL(b) AS ttl');
  expect(row).toEqual({ id: 1, a: 'live', b: 'b', time: 1000, ttl: expect.closeTo(3600, -3) });
});

test('one nested field gives one mismatch, and a newer write keeps it as it is', async () => {
  await cql('CREATE TYPE KS.pt (x int, y text)');
  await cql(
    'CREATE TABLE KS.nested (p int, c int, s text STATIC, m map<int, frozen<list<frozen<pt>>>>, u pt, l list<int>, PRIMARY KEY (p, c))',
  );
  await cql("INSERT INTO KS.nested (p, s) VALUES (9, 'only') USING TIMESTAMP 1000");
  for (const c of [1, 2])
    await cql(
      `INSERT INTO KS.nested (p, c, m, u, l) VALUES (1, ${c}, {2: [{x: 1, y: null}], 10: []}, {x: 1}, [1]) USING TIMESTAMP 1000`,
    );
  await cql('UPDATE KS.nested USING TIMESTAMP 2000 AND TTL 3600 SET l = l + [2] WHERE p = 1 AND c = 2');
  const migrated = await copy('nested', 'nested_copy');
  expect(await verify(migrated)).toMatchObject({ counts: CLEAN, groups: 0 });

  await cql("UPDATE KS.nested_copy USING TIMESTAMP 5000 SET m[2] = [{x: 1, y: 'changed'}] WHERE p = 1 AND c = 1");
  const found = await verify(migrated);
  expect([found.counts, await found.differences()]).toMatchObject([
    { ...CLEAN, different: 1 },
    [{ column: 'm', key: '{"p":"1","c":"1"}' }],
  ]);

  await cql('UPDATE KS.nested_copy USING TIMESTAMP 1500 SET l = l + [9] WHERE p = 1 AND c = 2');
  await cql('DELETE FROM KS.nested_copy USING TIMESTAMP 1000 WHERE p = 9');
  await cql("INSERT INTO KS.nested_copy (p, s) VALUES (8, 'stray') USING TIMESTAMP 1000");
  const mended = await verify(withSource(migrated, undefined), { repair: true, deleteExtra: named('KS.nested_copy') });
  expect(mended.counts).toEqual({ ...CLEAN, different: 1, kept: 1, repaired: 2, deleted: 1 });
  expect(await rowsOf('nested_copy', 'p, c, s, l')).toEqual(await rowsOf('nested', 'p, c, s, l'));
});

test('rows that have expired are not missing, and an unreachable source gives a warning', async () => {
  await cql('CREATE TABLE KS.brief (p int, c int, s text STATIC, a text, b text, PRIMARY KEY (p, c))');
  await cql("INSERT INTO KS.brief (p, s) VALUES (1, 'stays')");
  await cql("INSERT INTO KS.brief (p, c, a) VALUES (3, 1, 'stays')");
  const empty = await copy('brief', 'brief_copy');
  for (const key of ['1, 1', '1, 2', '2, 1', '3, 1'])
    await cql(`INSERT INTO KS.brief (p, c, b) VALUES (${key}, 'goes') USING TTL 4`);
  const migrated = await copy('brief', 'brief_copy');
  expect(migrated.table().rows).toBeGreaterThan(empty.table().rows);
  await until(async () => (await rowsOf('brief_copy')).every(({ b }) => b === null));
  expect(await verify(migrated, { exact: true })).toMatchObject({ counts: CLEAN, warnings: [] });
  const alone = await verify(withSource(migrated, 'away'), { exact: true });
  expect(alone).toMatchObject({
    counts: CLEAN,
    warnings: [expect.stringMatching(/could not be read again.*connections.away/)],
  });
});

test('a repair corrects a counter', async () => {
  await cql('CREATE TABLE KS.hits (id int PRIMARY KEY, a counter, b counter)');
  await cql('UPDATE KS.hits SET a = a + 5 WHERE id = 1');
  const migrated = await copy('hits', 'hits_copy');
  await cql('UPDATE KS.hits_copy SET a = a + 5 WHERE id = 1');
  expect((await verify(migrated, { repair: true })).counts).toEqual({ ...CLEAN, repaired: 1 });
  expect(await rowsOf('hits_copy')).toEqual([{ id: 1, a: 5, b: null }]);
});

describe('many differences in one partition', () => {
  let migrated: Awaited<ReturnType<typeof copy>>;
  const insertAll = (table: string, time: number, v: string) => {
    const insert = (c) => `INSERT INTO KS.${table} (p, c, d, v) VALUES (1, ${c}, 1.50, '${v}');`;
    return cql(`BEGIN UNLOGGED BATCH USING TIMESTAMP ${time} ${indexes(200).map(insert).join(' ')} APPLY BATCH`);
  };
  async function copyWithDifferences(table: string) {
    const copied = await copy('many', table);
    await insertAll(table, 1000, 'wrong');
    await cql(`UPDATE KS.${table} USING TIMESTAMP 1000 SET s = s + [3] WHERE p = 1`);
    return copied;
  }

  beforeAll(async () => {
    await cql(`CREATE TABLE KS.many (p int, c int, d decimal, s list<int> STATIC, v text, PRIMARY KEY (p, c, d))
      WITH CLUSTERING ORDER BY (c DESC, d ASC)`);
    await insertAll('many', 1000, 'right');
    await cql('UPDATE KS.many USING TIMESTAMP 1000 SET s = [1, 2] WHERE p = 1');
    migrated = await copyWithDifferences('many_copy');
  });

  /** Counts the reads by key, on both sides. */
  async function keyedReads(refusesLists: boolean) {
    const reads: string[] = [];
    const { execute } = WireSession.prototype;
    jest.spyOn(WireSession.prototype, 'execute').mockImplementation(async function (statement, ...rest) {
      const refusal = new ByteWriter().int(ERROR_CODES.invalid).shortBytes(Buffer.from('Guardrail violated'));
      if (refusesLists && statement.cql.includes(' IN ')) throw new ServerError(refusal.finish());
      if (/^SELECT.* = \?/.test(statement.cql)) reads.push(statement.cql);
      return execute.call(this, statement, ...rest);
    });
    expect((await verify(migrated)).counts).toEqual({ ...CLEAN, different: 200 });
    return reads.length;
  }

  test('are read twice from each side, a hundred rows to a request', async () => {
    expect(await keyedReads(false)).toBe(2 * 2 * 2);
  });

  test('are read one by one where the server refuses a list of keys', async () => {
    expect(await keyedReads(true)).toBe(2 * 2 * 200);
  });

  test('are repaired, with their static list written once', async () => {
    const copied = await copyWithDifferences('many_repaired');
    expect((await verify(copied, { repair: true })).counts).toEqual({ ...CLEAN, repaired: 200 });
    expect(await rowsOf('many_repaired')).toEqual(await rowsOf('many'));
  });
});
