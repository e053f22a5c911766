import { olderCassandra, TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { exportJob, testConnections } from '../../../../support/steps/export';

const connections = testConnections(() => ({
  source: stack.cassandraUrl,
  older: olderCassandra(),
}));
const keyspaces = { source: new TestKeyspace(), older: new TestKeyspace({ connection: olderCassandra }) };

/** The staged rows of one partition, without their nulls, and with each expiry as the whole hours until it. */
async function staged(source: keyof typeof keyspaces, p: number, settings = {}) {
  const tables = [{ from: `${keyspaces[source].name}.t`, filter: `p = ${p}`, ...settings }];
  const exported = await exportJob(connections, { source, tables });
  const hours = (expiry) => Math.round((expiry - Date.now() / 1000) / 3600);
  const readers = {
    _cassferry_expiry: hours,
    _cassferry_cells: (json) => JSON.parse(json, (_, item) => (typeof item === 'number' ? hours(item) : item)),
  };
  readers._cassferry_statics = readers._cassferry_cells;
  const rows = (await exported.rows()).map((row) =>
    Object.fromEntries(
      Object.entries(row)
        .filter(([name, text]) => text !== null && name !== 'p')
        .map(([name, text]) => [name.replace('_cassferry', ''), readers[name]?.(text) ?? text]),
    ),
  );
  return { rows, table: exported.table() };
}

beforeAll(() =>
  Promise.all(
    Object.values(keyspaces).map(async (keyspace) => {
      await keyspace.runAll(
        'CREATE TYPE KS.pt (x int, y text)',
        `CREATE TABLE KS.t (p int, c int, a text, b text, n int, at timestamp, l list<int>, f frozen<list<int>>, u frozen<pt>,
           s text STATIC, PRIMARY KEY (p, c)) WITH CLUSTERING ORDER BY (c DESC) AND default_time_to_live = 36000`,
        "INSERT INTO KS.t (p, c, a, l, f) VALUES (1, 1, 'x', [7, 7], [8]) USING TIMESTAMP 1000 AND TTL 3600",
        "UPDATE KS.t USING TIMESTAMP 1000 AND TTL 0 SET a = 'x', l = [1] WHERE p = 2 AND c = 1",
        "UPDATE KS.t USING TIMESTAMP 2000 AND TTL 3600 SET b = 'y', l = l + [2] WHERE p = 2 AND c = 1",
        "INSERT INTO KS.t (p, s) VALUES (3, 'only') USING TIMESTAMP 500 AND TTL 0",
        ...[1, 2].map((c) => `INSERT INTO KS.t (p, c, a, s) VALUES (4, ${c}, 'x', 's') USING TIMESTAMP ${c} AND TTL 0`),
        'INSERT INTO KS.t (p, c) VALUES (5, 1)',
        `INSERT INTO KS.t (p, c, a, n, at, u) VALUES (6, blobAsInt(0x), '', blobAsInt(0x), 9223372036854775807, {x: 1, y: 'a'})
           USING TIMESTAMP -5 AND TTL 0`,
        'ALTER TYPE KS.pt ADD z int',
      );
    }),
  ),
);

describe.each(['source', 'older'] as const)('from the %s server', (source) => {
  test('E2: a row that was written at one time has one write time and expiry', async () => {
    expect((await staged(source, 1, { unknownTtl: 'inherit' })).rows).toEqual([
      { c: '1', a: 'x', l: '["7","7"]', f: '["8"]', _writetime: '1000', _expiry: 1 },
    ]);
  });

  test('D3: a partition of only static values is one row, unless none of them is kept', async () => {
    expect((await staged(source, 3)).rows).toEqual([{ s: 'only', _statics: { s: { stamp: ['500'] } } }]);
    expect((await staged(source, 3, { columns: ['p', 'a'] })).rows).toEqual([]);
  });

  test('a static value and its metadata are on each row of the partition', async () => {
    const shared = { a: 'x', s: 's', _statics: { s: { stamp: ['2'] } } };
    expect((await staged(source, 4)).rows).toEqual(['2', '1'].map((c) => ({ ...shared, c, _writetime: c })));
  });

  test("a row of only a key expires by the table's default only if the job says so", async () => {
    const kept = await staged(source, 5);
    expect(kept.rows).toEqual([{ c: '1' }]);
    expect(kept.table.warnings.join()).toMatch(/never expires in the copy/);
    const { rows, table } = await staged(source, 5, { unknownTtl: 'inherit' });
    expect(rows).toEqual([{ c: '1', _expiry: 10 }]);
    expect(table.warnings.join()).toMatch(/only a key, is taken to expire 36000 s after/);
  });

  test('a row whose kept cells are all null takes its write time and expiry from the others', async () => {
    expect((await staged(source, 1, { columns: ['p', 'c', 'b'] })).rows).toEqual([
      { c: '1', _writetime: '1000', _expiry: 1 },
    ]);
  });

  test('C1: values that a part cannot hold keep their bytes, under the staged name', async () => {
    const _cells = {
      c: { raw: '' },
      count: { raw: '' },
      at: { raw: '7fffffffffffffff' },
      u: { raw: '00000004000000010000000161' },
    };
    expect((await staged(source, 6, { rename: { n: 'count' } })).rows).toEqual([{ a: '', _writetime: '-5', _cells }]);
  });
});

test('E1: on Cassandra 5, cells and elements that differ from the newest are listed', async () => {
  const { rows, table } = await staged('source', 2);
  expect(rows[0]).toMatchObject({ _writetime: '2000', _expiry: 1 });
  expect(rows[0]._cells).toEqual({ a: { stamp: ['1000'] }, l: { elements: [['1000'], ['2000', 1]] } });
  expect(table.warnings.join()).not.toMatch(/before 5/);
  expect(table.primaryKey).toEqual(['p', 'c']);
  expect(table.cassandra).toMatchObject({
    partitionKeyLength: 1,
    descending: ['c'],
    statics: ['s'],
    options: { default_time_to_live: 36000 },
    userTypes: [{ name: 'pt' }],
  });
});

test("E2: before 5.0, a collection takes the row's newest write time, as a warning says", async () => {
  const { rows, table } = await staged('older', 2);
  expect(rows[0]._cells).toEqual({ a: { stamp: ['1000'] }, l: { stamp: ['2000'] } });
  expect(table.warnings.join()).toMatch(
    /before 5\.0 shows no write time or TTL for the collections and user types l\./,
  );
});

test('a table that is only staged counts the rows that other readers would see with a null', async () => {
  expect((await staged('source', 6)).table.warnings).toContainEqual(
    expect.stringMatching(/^1 row: a value that Parquet/),
  );
});
