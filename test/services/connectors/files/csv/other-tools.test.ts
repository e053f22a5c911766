import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { to as copyTo } from 'pg-copy-streams';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { csvFolder, lines } from '../../../../support/files/csv';
import { testDatabase } from '../../../../support/postgres/database';
import { stack } from '../../../../support/stack';
import { migrateJob } from '../../../../support/steps/import';
import { CLEAN, verifyJob } from '../../../../support/steps/verify';

const database = testDatabase();
const { connections, entry } = csvFolder(() => ({ target: stack.cassandraUrl, postgres: database.url }));
const keyspace = new TestKeyspace();
const { raw } = String;

const { named, query: cql, jsonRows: rowsOf } = keyspace;
const load = (content, table: string, settings = {}) =>
  migrateJob(connections, { tables: [entry(content, { to: named(`KS.${table}`), ...settings })] });

/** Takes a table's rows, and deletes them under a write time that the next load will beat. */
const takeRows = async (table: string) => {
  const rows = await rowsOf(table);
  await cql(`DELETE FROM KS.${table} WHERE id IN (${rows.map(({ id }) => id)})`);
  return rows;
};

beforeAll(() => cql('CREATE TYPE KS.address (street text, zip int)'));

describe('an export of a Cassandra table', () => {
  let original: unknown[];
  let written: Buffer;

  beforeAll(async () => {
    const columns = `a text, b blob, c list<text>, d map<int, text>, e frozen<address>, f tuple<int, text, blob>,
      g timestamp, h duration, i date, j map<time, frozen<set<blob>>>, k map<frozen<address>, boolean>`;
    await cql(`CREATE TABLE KS.every (id int PRIMARY KEY, ${columns})`);
    for (const row of [
      raw`(id, a, b, c, d, e) VALUES (1, 'say "hi"', 0xcafe, ['it''s', 'a\b', 'x"y', 'null', ''], {1: 'x'}, {street: 'Elm'})`,
      raw`(id, a, b, f, g, h) VALUES (2, 'C:\tmp', 0x, (null, 't', 0xcafe), '2021-05-15 03:11:17.123Z', 1mo2d3h4ms)`,
      `(id, a, b, g, i) VALUES (3, 'a\nb\r\t\u00a0é', 0xd31d76, '0099-01-01 00:00:00Z', 4000000000)`,
      `(id, a, g, j, k) VALUES (4, '5" nail, steel', 999999999999999, {'10:00:00': {0x, 0xcafe}}, {{street: 'a'}: true})`,
    ])
      await cql(`INSERT INTO KS.every ${row}`);
    const { hostname, port } = new URL(stack.cassandraUrl);
    const file = join(connections.folder, 'every.csv');
    const copy = named(`COPY KS.every TO '${file}' WITH NUMPROCESSES = 1`);
    await promisify(execFile)(stack.cqlsh, [
      hostname,
      port,
      '--connect-timeout=60',
      '--request-timeout=60',
      '-e',
      copy,
    ]);
    written = readFileSync(file);
    original = await takeRows('every');
  });

  it("by cqlsh gives the table's own values, with no setting", async () => {
    const { counts } = await load(written, 'every');
    expect(counts).toMatchObject({ written: 4, rejected: 0 });
    expect(await takeRows('every')).toEqual(original);
  });

  it('by DSBulk does so too', async () => {
    // As DSBulk 1.10 writes these values.
    const text = lines(
      'id,a,b,c,d,e,f,g,h,i,j,k',
      raw`1,"say \"hi\"",yv4=,"[\"it's\",\"a\\\\b\",\"x\\\"y\",\"null\",\"\"]","{\"1\":\"x\"}","{\"street\":\"Elm\",\"zip\":null}",,,,,{},{}`,
      raw`2,C:\tmp,"",[],{},,"[null,\"t\",\"yv4=\"]",2021-05-15T03:11:17.123Z,1mo2d3h4ms,,{},{}`,
      '3,"a\nb\r\t\u00a0é",0x12,[],{},,,0099-01-01T00:00:00Z,,+5073987-07-03,{},{}',
      raw`4,"5\" nail, steel",,[],{},,,+33658-09-27T01:46:39.999Z,,,"{\"10:00:00\":[\"\",\"yv4=\"]}","{\"{\\\"street\\\":\\\"a\\\",\\\"zip\\\":null}\":true}"`,
    );
    await load(text, 'every', { csv: { dialect: 'dsbulk' } });
    expect(await takeRows('every')).toEqual(original);
  });
});

describe('hstores, composites and arrays of PostgreSQL', () => {
  const EXPECTED = [
    {
      id: 1,
      tags: { 'a b': 'x"y\\', k: 'v' },
      home: { street: 'Oak', zip: null },
      homes: [
        { street: 'a "b", c', zip: 1 },
        { street: "'x'", zip: 2 },
      ],
      words: ['a\tb', 'NULL', "'x'", '[', 'None', ''],
      bytes: '0xcafe',
      span: '1y2mo3d4h5m6s700ms',
    },
    { id: 2, tags: null, home: { street: 'null', zip: null }, homes: null, words: null, bytes: '0x', span: '-1d' },
    { id: 3, tags: null, home: { street: '', zip: 0 }, homes: null, words: null, bytes: null, span: null },
  ];
  const copied = async (options: string): Promise<Buffer> =>
    buffer((await database.connect()).query(copyTo(`COPY places TO STDOUT ${options}`)));

  beforeAll(async () => {
    await database.query(raw`CREATE EXTENSION hstore; CREATE TYPE address AS (street text, zip int);
      CREATE TABLE places (id int PRIMARY KEY, tags hstore, home address, homes address[], words text[], bytes bytea, span interval);
      INSERT INTO places VALUES
        (1, 'k=>v, "a b"=>"x\"y\\"', '(Oak,)', ARRAY[('a "b", c', 1)::address, ('''x''', 2)::address],
          ARRAY[E'a\tb', 'NULL', '''x''', '[', 'None', ''], '\xcafe', '1 year 2 mons 3 days 04:05:06.7'),
        (2, '', '(null,)', NULL, '{}', '', '-1 day'), (3, NULL, '("",0)', NULL, NULL, NULL, NULL),
        (4, 'k=>NULL', NULL, NULL, NULL, NULL, NULL)`);
    await cql(`CREATE TABLE KS.places (id int PRIMARY KEY, tags map<text, text>, home frozen<address>,
      homes list<frozen<address>>, words list<text>, bytes blob, span duration)`);
  });

  it.each([
    [
      'the database',
      () => migrateJob(connections, { source: 'postgres', tables: [{ from: 'places', to: named('KS.places') }] }),
    ],
    ['a text COPY', async () => load(await copied(''), 'places', { columns: Object.keys(EXPECTED[0]) })],
    ['a COPY as CSV', async () => load(await copied('CSV HEADER'), 'places', { csv: { dialect: 'postgres-csv' } })],
  ])('arrive from %s', async (_, run) => {
    const loaded = await run();
    expect(await loaded.rejects()).toMatchObject([{ id: '4', _reason: 'a map cannot hold a null element' }]);
    expect(await takeRows('places')).toEqual(EXPECTED);
  });
});

describe('names', () => {
  const COLUMNS = '(userId int, "Id" timestamp, "id" text, PRIMARY KEY (userId, "Id", "id"))';

  it('in a header find the columns that CREATE TABLE folded, and the columns that differ in case', async () => {
    await cql(`CREATE TABLE KS.names ${COLUMNS}`);
    const settings = { epochUnit: 'milliseconds' };
    const loaded = await load({ 'shop=1/a.csv': lines('userId,Id,id', '1,1621048277000,x') }, 'names', settings);
    expect(await rowsOf('names')).toEqual([{ userid: 1, '"Id"': '2021-05-15 03:11:17.000Z', id: 'x' }]);
    expect(loaded.table().warnings).toEqual([expect.stringMatching(/column shop in the folder names is left out/)]);
  });

  it('that differ only in case are copied from Cassandra, and verified', async () => {
    await cql(`CREATE TABLE KS.cased ${COLUMNS}`);
    for (const row of ["1, 1621048277000, 'x'", "2, 0, 'y'"])
      await cql(`INSERT INTO KS.cased (userId, "Id", "id") VALUES (${row})`);
    const copy = await migrateJob(connections, {
      source: 'target',
      tables: [{ from: named('KS.cased'), to: named('KS.copy') }],
    });
    expect(await rowsOf('copy')).toEqual(await rowsOf('cased'));
    expect((await verifyJob(connections, copy)).counts).toEqual(CLEAN);
    await cql('DELETE FROM KS.copy WHERE userId = 2');
    const verdict = await verifyJob(connections, copy);
    expect(await verdict.differences()).toMatchObject([{ kind: 'missing' }]);
  });
});
