import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cqlTypesOf, failureOf } from '../../../support/files/parquet';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';
import { migrateJob } from '../../../support/steps/import';

const keyspace = new TestKeyspace();
const connections = testConnections(() => ({
  source: stack.cassandraUrl,
  target: stack.cassandraUrl,
  parts: 'file:./staging',
}));
const ITEMS = { from: `${keyspace.name}.items` };
const KEPT = 'id, big, amount, event, host, clock, span, tags, place, pair, note';

beforeAll(async () => {
  await keyspace.query(`CREATE TYPE ${keyspace.name}.place (city text, area decimal)`);
  await keyspace.query(`CREATE TABLE ${ITEMS.from} (id int PRIMARY KEY, big varint, amount decimal, event timeuuid, host inet,
    clock time, span duration, tags set<uuid>, place frozen<place>, pair tuple<int, varint>, note text, empty int)`);
  await keyspace.query(`INSERT INTO ${ITEMS.from} (${KEPT}, empty) VALUES (1, ${'9'.repeat(50)}, 1.${'0'.repeat(45)}10, now(), '::1',
    '23:59:59.999999999', 1mo2d3ns, {uuid(), uuid()}, {city: 'Oslo', area: 454.00}, (1, 2), '\uFEFFmarked', blobAsInt(0x))
    USING TIMESTAMP 1000 AND TTL 86400`);
});

test('values and types that SQL lacks arrive unchanged through a join, with the time of the export', async () => {
  const copy = `${keyspace.name}.copy`;
  const transform = `SELECT ${KEPT} FROM items JOIN (SELECT id, big, event FROM items) USING (id, big, event)`;
  const done = await migrateJob(connections, { tables: [ITEMS, { transform, to: copy, partitionKey: ['id'] }] });
  const { empty: _, ...types } = cqlTypesOf(done.table('items'));
  expect(cqlTypesOf(done.table('copy'))).toEqual(types);
  const [before, after] = await Promise.all(
    [ITEMS.from, copy].map((table) => keyspace.query(`SELECT JSON ${KEPT} FROM ${table}`)),
  );
  expect(after).toEqual(before);
  expect(done.table('copy').warnings).toEqual(['the write times and TTLs of items do not pass through a transform']);
  const [{ at, ttl }] = await keyspace.query(`SELECT writetime(note) AS at, ttl(note) AS ttl FROM ${copy}`);
  expect([String(at), ttl]).toEqual([done.table('copy').writeTime, null]);
});

test('gathers values into a set and a map', async () => {
  const to = `${keyspace.name}.gathered`;
  const transform = 'SELECT id, list(big) AS bigs, map(list(note[2:]), list(place)) AS places FROM items GROUP BY id';
  await migrateJob(connections, {
    tables: [ITEMS, { transform, to, partitionKey: ['id'], types: { bigs: 'set<varint>' } }],
  });
  expect((await keyspace.query(`SELECT JSON bigs, places FROM ${to}`))[0]['[json]']).toBe(
    `{"bigs": [${'9'.repeat(50)}], "places": {"marked": {"city": "Oslo", "area": 454.00}}}`,
  );
});

test('a value that is held only as bytes fails a transform that reads it', async () => {
  const failure = await failureOf(
    exportJob(connections, { tables: [ITEMS, { name: 'all', transform: 'FROM items' }] }),
  );
  expect(failure).toMatch(/items.empty has a value that SQL has no type for/);
});

test("an export's parts are a source, with their write times and expiries, and no silent null", async () => {
  const { job, folder } = await exportJob(connections, { tables: [ITEMS] });
  const parts = {
    from: `${job.name}/${folder.exportId}/items/*.parquet`,
    to: `${keyspace.name}.reread`,
    partitionKey: ['id'],
  };
  expect(await failureOf(exportJob(connections, { source: 'parts', tables: [parts] }))).toMatch(
    /only `cassferry import` can load/,
  );
  await migrateJob(connections, { source: 'parts', tables: [{ ...parts, columns: ['id', 'note'] }] });
  const [row] = await keyspace.query(`SELECT note, writetime(note) AS at, ttl(note) AS ttl FROM ${parts.to}`);
  expect([row.note, String(row.at), row.ttl > 0]).toEqual(['\uFEFFmarked', '1000', true]);
});
