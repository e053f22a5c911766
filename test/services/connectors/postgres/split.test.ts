import fc from 'fast-check';
import { runDirectly } from '../../../../activities/context/direct-task';
import { describeTable } from '../../../../connectors/postgres/describe';
import { PostgresSession } from '../../../../connectors/postgres/session';
import { splitTable } from '../../../../connectors/postgres/split';
import { testDatabase } from '../../../support/postgres/database';
import { uniqueName } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const database = testDatabase();
const reader = database.role();
const connections = testConnections(() => ({ source: database.url, reader: reader.url }));

/** The first value of each row, chunk by chunk, straight from the source. */
async function chunksOf(entry, connection = 'source') {
  const source = await connections.source({ name: 'split', source: connection });
  const spec = { name: 'split', columns: ['id'], ...entry };
  return runDirectly(async (task) => {
    const table = await source.describe({ spec, preview: false, targetColumns: async () => undefined }, task);
    const request = { jobName: 'split', spec, table };
    const { method, chunks } = await source.split(request, task);
    const ids: number[][] = [];
    for (const [index, chunk] of chunks.entries()) {
      let csv = '';
      const writeCsv = async (bytes: Buffer) => {
        csv += bytes;
        return bytes.toString().split('\n').length - 1;
      };
      await source.read({ ...request, chunk, index }, { writeCsv }, task);
      ids.push([...csv.matchAll(/^"?(-?\d+)/gm)].map(([, id]) => Number(id)));
    }
    const all = ids.flat().sort((a, b) => a - b);
    return { method, ids, all, sizes: ids.map(({ length }) => length), estimatedRows: table.estimatedRows };
  });
}

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

function expectEven(sizes: number[], chunks: number, rows: number): void {
  expect(sizes).toHaveLength(chunks);
  expect(sizes.reduce((sum, size) => sum + size)).toBe(rows);
  expect(Math.max(...sizes) / Math.min(...sizes)).toBeLessThan(1.5);
}

describe('chunks cover every row once', () => {
  beforeAll(() =>
    database.query(`
      CREATE SCHEMA hidden; CREATE EXTENSION citext SCHEMA hidden;
      CREATE TYPE size AS ENUM ('s', 'm', 'l'); CREATE DOMAIN fit AS size; CREATE TYPE pair AS (x int, y int)`),
  );
  const text = fc.string({ unit: fc.constantFrom(..."aAbB'\\ é%"), maxLength: 3 });
  const moment = fc.constantFrom('infinity', '-infinity', '0044-03-15 BC', '2024-03-01 00:00:00.000001', '2024-03-01');
  const keys = {
    bigint: fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-1n, 1n)).map(String),
    numeric: fc.constantFrom('1', '1.0', '1.00', 'NaN', '-Infinity', '1e-30', '1e40'),
    float8: fc.double().map(String),
    text,
    'char(3)': text,
    'hidden.citext': text,
    bytea: fc.uint8Array({ maxLength: 2 }).map((bytes) => `\\x${Buffer.from(bytes).toString('hex')}`),
    uuid: fc.uuid(),
    timestamptz: moment,
    fit: fc.constantFrom('s', 'm', 'l'),
    pair: fc.constantFrom('(,)', '(1,)', '(,1)', '(1,1)', '(2,0)'),
  };

  async function tableOf(type: string, values: unknown[], key = '') {
    const from = uniqueName('keyed');
    await database.query(`CREATE TABLE ${from} (id int, k ${type} ${key})`);
    await database.query(
      `INSERT INTO ${from} SELECT id, k::${type} FROM unnest($1::text[]) WITH ORDINALITY t (k, id)`,
      [values],
    );
    return from;
  }

  it.each(Object.keys(keys))('by a column of %s with nulls and repeats', async (type) => {
    const values = fc.array(fc.option(keys[type]), { maxLength: 60, size: 'max' });
    const property = fc.asyncProperty(values, fc.integer({ min: 1, max: 9 }), async (column, chunks) => {
      const { all } = await chunksOf({ from: await tableOf(type, column), split: { column: 'k', chunks } });
      expect(all).toEqual(upTo(column.length));
    });
    await fc.assert(property, { seed: 3, numRuns: 6 });
  });

  it('by row IDs, by a composite key, and between any bounds', async () => {
    const bounds = fc.tuple(keys.bigint, keys.bigint).map((both) => both.sort((a, b) => Number(BigInt(a) - BigInt(b))));
    const values = fc.array(keys.bigint, { maxLength: 500, size: 'max' });
    const property = fc.asyncProperty(values, bounds, fc.integer({ min: 1, max: 9 }), async (column, edges, chunks) => {
      const from = await tableOf('bigint', column, ', PRIMARY KEY (k, id)');
      const [lowerBound, upperBound] = edges;
      for (const split of [{}, { method: 'key' }, { lowerBound }, { lowerBound, upperBound }]) {
        expect((await chunksOf({ from, split: { ...split, chunks } })).all).toEqual(upTo(column.length));
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 8 });
  });

  it('gives nulls a chunk of their own, and makes one chunk where all are null', async () => {
    const split = { column: 'k', chunks: 2 };
    expect((await chunksOf({ from: await tableOf('int', [1, null, 100]), split })).ids).toEqual([[1], [3], [2]]);
    expect((await chunksOf({ from: await tableOf('int', [null, null, null]), split })).ids).toEqual([[1, 2, 3]]);
  });

  it.each([
    ['int', ['-1', '0', '1'], -1, 1, [[1], [2, 3]]],
    ['smallint', ['-1', '1'], -1e12, 1e12, [[1], [2]]],
    ['bigint', ['9007199254740992', '9007199254740993'], '9007199254740992', '9007199254740994', [[1], [2]]],
    ['numeric', ['-5', '0.15', 'NaN'], 0.1, 0.2, [[1], [2, 3]]],
    ['timestamp', ['1999-01-01', '2024-01-02', 'infinity'], '2024-01-01', '2024-01-03', [[1], [2, 3]]],
    [
      'text',
      ['a', 'm', 'n', 'z'],
      'm',
      'n',
      [
        [1, 2],
        [3, 4],
      ],
    ],
  ])('splits %s exactly between bounds, which leave no row out', async (type, values, lowerBound, upperBound, ids) => {
    const from = await tableOf(type, values, 'NOT NULL');
    expect((await chunksOf({ from, split: { column: 'k', chunks: 2, lowerBound, upperBound } })).ids).toEqual(ids);
  });
});

describe('chunks are even', () => {
  const createSkewed = (table: string) =>
    database.query(`
      CREATE UNLOGGED TABLE ${table} (id int, k numeric PRIMARY KEY) WITH (autovacuum_enabled = off);
      INSERT INTO ${table} SELECT i, i::numeric * i * i FROM generate_series(1, 450000) i`);

  beforeAll(() => createSkewed('skewed'));

  it('for a table that was never analysed, by row IDs and by a skewed key', async () => {
    const byRowId = await chunksOf({ from: 'skewed' });
    expect(byRowId.method).toBe('rowid');
    expectEven(byRowId.sizes, 8, 450_000);
    expect(Math.abs(byRowId.estimatedRows - 450_000)).toBeLessThan(45_000);

    const byKey = await chunksOf({ from: 'skewed', read: { snapshot: false } });
    expect(byKey.method).toBe('key');
    expectEven(byKey.sizes, 8, 450_000);
  });

  it('by the key on a server that is too old for ranges of row IDs', async () => {
    const session = new PostgresSession(await database.connect(), 13);
    const spec = { name: 'skewed', from: 'skewed' };
    await session.begin('REPEATABLE READ', 'test');
    const { method, chunks } = await splitTable(session, (await describeTable(session, spec)).detail, spec);
    await session.rows('ROLLBACK');
    expect([method, chunks.length]).toEqual(['key', 8]);
  });

  it('for a table that is mostly dead rows', async () => {
    await createSkewed('thinned');
    await database.query('DELETE FROM thinned WHERE id NOT BETWEEN 300001 AND 301000');
    expectEven((await chunksOf({ from: 'thinned', split: { rows: 250 } })).sizes, 4, 1000);
  });

  it('and smaller for wide rows, even where they are stored compressed', async () => {
    await database.query("CREATE TABLE wide AS SELECT id, repeat('x', 1 << 20) AS body FROM generate_series(1, 60) id");
    expectEven((await chunksOf({ from: 'wide', columns: undefined })).sizes, 2, 60);
    expect((await chunksOf({ from: 'wide' })).sizes).toEqual([60]);
  });
});

describe('partitions, views and queries', () => {
  beforeAll(() =>
    database.query(`
      CREATE TABLE parted (id int, gone int, note text) PARTITION BY RANGE (id);
      ALTER TABLE parted DROP gone;
      CREATE TABLE low PARTITION OF parted FOR VALUES FROM (1) TO (101);
      CREATE TABLE rest PARTITION OF parted DEFAULT PARTITION BY HASH (id);
      CREATE TABLE rest0 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 0);
      CREATE TABLE rest1 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 1);
      INSERT INTO parted SELECT generate_series(1, 900);
      CREATE TABLE bare (id int) PARTITION BY LIST (id);
      CREATE VIEW seen AS SELECT * FROM parted;
      CREATE MATERIALIZED VIEW kept AS SELECT * FROM parted;
      GRANT SELECT ON parted TO ${reader.name}`),
  );

  it.each(['source', 'reader'])('divides a partitioned table, through the %s connection', async (connection) => {
    expectEven((await chunksOf({ from: 'parted', split: { chunks: 3 } }, connection)).sizes, 3, 900);
    const entry = { from: 'parted', filter: 'parted.id <= 800', split: { method: 'partition' } };
    const { ids, all } = await chunksOf(entry, connection);
    expect([ids.length, ids[0], all]).toEqual([3, upTo(100), upTo(800)]);
    const staged = await exportJob(connections, { source: connection, tables: [entry] });
    expect(staged.table().rows).toBe(800);
  });

  it('stages a partitioned table that has no partition', async () => {
    const tables = [{ from: 'bare' }, { name: 'again', from: 'bare', split: { method: 'partition' } }];
    expect((await exportJob(connections, { tables })).manifest.tables).toMatchObject([{ rows: 0 }, { rows: 0 }]);
  });

  it.each([{ from: 'seen' }, { query: 'TABLE parted -- all' }])('divides %j only by split.column', async (entry) => {
    expect(await chunksOf({ ...entry, split: { chunks: 3 } })).toMatchObject({
      method: expect.stringMatching(/one chunk.*split.column/),
      sizes: [900],
    });
    expect((await chunksOf({ ...entry, split: { column: 'id', rows: 300 } })).sizes).toEqual([300, 300, 300, 0]);
  });

  it('divides a materialized view like a table', async () => {
    expectEven((await chunksOf({ from: 'kept', split: { chunks: 3 } })).sizes, 3, 900);
  });

  it.each([
    [{ from: 'low', split: { method: 'key' } }, /split needs a key.*split.column/],
    [{ from: 'low', split: { method: 'partition' } }, /needs a partitioned table/],
    [{ from: 'seen', split: { method: 'rowid' } }, /rowid needs a table/],
    [{ from: 'low', split: { method: 'rowid' }, read: { snapshot: false } }, /rowid needs a snapshot/],
    [{ from: 'low', split: { column: 'idd' } }, /split.column names the column idd.*Did you mean id\?/],
    [{ query: "SELECT 1 AS id, '1'::json AS j", split: { column: 'j' } }, /split.column cannot be used.*json/],
    [{ from: 'low', split: { column: 'id', lowerBound: 'soon' } }, /split.lowerBound.*soon.*the type integer/],
    [{ from: 'low', split: { column: 'id', lowerBound: 2, upperBound: 1 } }, /lowerBound is greater/],
  ])('refuses %j', async (entry, message) => {
    await expect(chunksOf(entry)).rejects.toThrow(message);
  });
});
