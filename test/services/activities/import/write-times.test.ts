import { setTimeout as sleep } from 'node:timers/promises';
import { stack } from '../../../support/stack';
import { testConnections } from '../../../support/steps/export';
import { importJob, migrateJob } from '../../../support/steps/import';
import { postgresToCassandra, written } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, exportTable, migrateTable, rowsOf, connections, keyspace } = postgresToCassandra();

test('an import replaces older values, and loses to writes and deletes since its snapshot', async () => {
  await sql(
    "CREATE TABLE live (id int PRIMARY KEY, v text, w text); INSERT INTO live SELECT id, 'exported', NULL FROM generate_series(1, 3) id",
  );
  await cql('CREATE TABLE KS.live (id int PRIMARY KEY, v text, w text)');
  await cql("INSERT INTO KS.live (id, v, w) VALUES (1, 'last week', 'stale') USING TIMESTAMP 1000");
  const exported = await exportTable('live');
  await cql("UPDATE KS.live SET v = 'live' WHERE id = 2");
  await cql('DELETE FROM KS.live WHERE id = 3');
  const migrated = await importJob(connections, exported);
  const rows = [
    { id: 1, v: 'exported', w: null },
    { id: 2, v: 'live', w: null },
  ];
  expect(await rowsOf('live')).toEqual(rows);
  expect(String((await cql('SELECT WRITETIME(v) AS time FROM KS.live WHERE id = 1'))[0].time)).toBe(
    exported.table().writeTime,
  );

  // With no source to ask, the delete looks like a missing row, and a repair leaves it deleted.
  expect((await verifyJob(connections, migrated, { repair: true })).counts).toEqual({
    ...CLEAN,
    missing: 1,
    kept: 1,
    newer: 1,
  });
  expect(await rowsOf('live')).toEqual(rows);
});

test('nulls and empty lists leave no tombstone in a target that began empty, even on a second import', async () => {
  await sql("CREATE TABLE sparse (id int PRIMARY KEY, v text, l int[]); INSERT INTO sparse VALUES (1, NULL, '{}')");
  const migrated = await migrateTable('sparse');
  await importJob(connections, migrated);
  // Any tombstone would hide so old a write.
  await cql("UPDATE KS.sparse USING TIMESTAMP 5 SET v = 'stale', l = l + [1] WHERE id = 1");
  expect(await rowsOf('sparse')).toEqual([{ id: 1, v: 'stale', l: [1] }]);
  expect((await verifyJob(connections, migrated, { repair: true })).counts).toEqual({ ...CLEAN, repaired: 1 });
  expect(await rowsOf('sparse')).toEqual([{ id: 1, v: null, l: null }]);
});

test('write.timestamp sets an earlier write time, and the default TTL of the table applies', async () => {
  await sql("CREATE TABLE dated (id int PRIMARY KEY, v text); INSERT INTO dated VALUES (1, 'a')");
  await migrateTable('dated', {
    write: { timestamp: '2020-01-01T00:00:00.000001Z' },
    with: { default_time_to_live: 5000 },
  });
  expect(await rowsOf('dated', 'WRITETIME(v) AS time, TTL(v) AS ttl')).toEqual([
    { time: 1_577_836_800_000_001, ttl: expect.closeTo(5000, -3) },
  ]);
});

test('an export older than gc_grace_seconds is refused for import and repair, unless that is allowed', async () => {
  await sql('CREATE TABLE stale (id int PRIMARY KEY); INSERT INTO stale VALUES (1)');
  await cql('CREATE TABLE KS.stale (id int PRIMARY KEY) WITH gc_grace_seconds = 1');
  const exported = await exportTable('stale');
  await sleep(1100);
  await expect(importJob(connections, exported)).rejects.toThrow(/gc_grace_seconds of .*stale is 1.*--allow-stale/);
  await expect(verifyJob(connections, exported, { repair: true })).rejects.toThrow(/--allow-stale/);
  expect((await verifyJob(connections, exported)).counts.missing).toBe(1);
  expect((await importJob(connections, exported, { allowStale: true })).counts).toEqual(written(1));
});

describe('a cluster with a login and a private CA', () => {
  const url = stack.secureCassandraUrl;
  const tls = { ca: stack.caFile };
  const secure = testConnections(() => ({
    target: { url, tls },
    untrusted: { url, tls: true },
    wrongPassword: { url, tls, password: 'not-the-password' },
    wrongDc: { url: url.replace('datacenter1', 'datacenter2'), tls },
    source: stack.postgresUrl,
  }));

  test('takes an import', async () => {
    const tables = [
      { query: 'SELECT 1 AS id, ARRAY[7, 7, 8] AS l', to: `${keyspace.name}.secured`, partitionKey: ['id'] },
    ];
    const migrated = await migrateJob(secure, { tables });
    await importJob(secure, migrated);
    const cluster = await secure.target(migrated.job);
    expect((await cluster.query(`SELECT l FROM ${keyspace.name}.secured`)).map(({ l }) => l)).toEqual([[7, 7, 8]]);
  });

  test.each([
    ['untrusted', /certificate of connections.untrusted is not trusted.*tls\.ca/],
    ['wrongPassword', /connections.wrongPassword .* refused the login/],
    ['wrongDc', /has no datacenter datacenter2. Did you mean datacenter1/],
  ])('refuses the connection %s', (target, message) =>
    expect(secure.target({ name: 'job', target })).rejects.toThrow(message),
  );
});
