import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { runDirectly } from '../../../../../activities/context/direct-task';
import { exportChunk } from '../../../../../activities/export/export-chunk';
import { planExport } from '../../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../../activities/export/snapshots';
import { evenRange } from '../../../../../connectors/cassandra/cluster/ring';
import { readTableSchema } from '../../../../../connectors/cassandra/cql/schema';
import { scanPages } from '../../../../../connectors/cassandra/scan/scan-pages';
import { MAX_TOKEN, MIN_TOKEN, tokenOf } from '../../../../../model/hashing/murmur3';
import { encodeInt32 } from '../../../../../model/values/scalars';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { beginExport, exportJob, finishExport, testConnections } from '../../../../support/steps/export';

const connections = testConnections(() => ({ source: stack.cassandraUrl }));
const keyspace = new TestKeyspace();
/** No test adds to its tables, so it can be listed. */
const listed = new TestKeyspace();
const IDS = Array.from({ length: 1000 }, (_, id) => id);
const keyOf = (id: number) => [encodeInt32(id), Buffer.from(`k${id % 7}`)];
const jobOf = (table: string, settings = {}) => ({ tables: [{ from: `${keyspace.name}.${table}`, ...settings }] });
const idsOf = async (exported) => (await exported.rows()).map(({ a }) => Number(a)).sort((a, b) => a - b);

async function pagesOf(table: string, selector: string, range) {
  const schema = await readTableSchema(keyspace.cluster, { keyspace: keyspace.name, table });
  const rowCounts: number[] = [];
  await runDirectly(async (task) => {
    for await (const page of scanPages(keyspace.cluster, { table: schema, selectors: [selector], range }, task))
      rowCounts.push(page.rowCount);
  });
  return rowCounts;
}
const sum = (counts: number[]) => counts.reduce((total, count) => total + count, 0);

const TOMBSTONE_COLUMNS = '(p int, a int, v int, PRIMARY KEY (p, a))';

beforeAll(async () => {
  for (const own of [keyspace, listed]) {
    await own.query('CREATE TABLE KS.plain (a int, b text, v int, PRIMARY KEY ((a, b)))');
    await own.each('INSERT INTO KS.plain (a, b, v) VALUES (?, ?, 1)', IDS.map(keyOf));
  }
});

test('keyspace.* selects each table, empty or not, under its own name', async () => {
  await listed.runAll(
    `CREATE TABLE KS."Deleted" ${TOMBSTONE_COLUMNS}`,
    'CREATE TABLE KS.wide (a int PRIMARY KEY, b blob)',
  );
  const { manifest } = await exportJob(connections, { tables: [{ from: `${listed.name}.*` }] });
  expect(Object.fromEntries(manifest.tables.map(({ name, rows }) => [name, rows]))).toEqual({
    Deleted: 0,
    plain: 1000,
    wide: 0,
  });
});

test.each([2, 3, 4])('G2: %i ranges hold each row once', async (chunks) => {
  const exported = await exportJob(connections, jobOf('plain', { split: { chunks } }));
  expect(exported.chunkCounts.plain).toBe(chunks);
  expect(await idsOf(exported)).toEqual(IDS);
});

test.each([1, 512, 2000])('G3: %i ranges hold 1,000 rows', async (count) => {
  let rows = 0;
  const schema = await readTableSchema(keyspace.cluster, { keyspace: keyspace.name, table: 'plain' });
  await runDirectly(async (task) => {
    for (let index = 0; index < count; index++) {
      const request = { table: schema, selectors: ['a'], range: evenRange(index, count) };
      for await (const page of scanPages(keyspace.cluster, request, task)) rows += page.rowCount;
    }
  });
  expect(rows).toBe(1000);
});

test('G3: a row whose token is a bound belongs to the range that ends there', async () => {
  const edge = tokenOf(keyOf(5));
  const below = IDS.filter((id) => tokenOf(keyOf(id)) <= edge).length;
  expect(sum(await pagesOf('plain', 'a', { start: MIN_TOKEN, end: edge }))).toBe(below);
  expect(sum(await pagesOf('plain', 'a', { start: edge, end: MAX_TOKEN }))).toBe(1000 - below);
});

test('split.rows is met from a sample while the server has no estimate', async () => {
  const { chunkCounts } = await exportJob(connections, jobOf('plain', { split: { rows: 200 } }));
  expect([5, 6]).toContain(chunkCounts.plain);
});

test('a range that fails midway resumes within itself', async () => {
  const begun = await beginExport(connections, jobOf('plain', { split: { chunks: 1 }, read: { fetchSize: 100 } }));
  const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
  const step = { ...begun.ref, table: begun.specs[0], epoch, chunk: 0 };
  await runDirectly((task) => planExport(connections, step, task));
  let read = 0;
  const failing = async (rows: number) => {
    read += rows;
    if (read > 600) throw new Error('killed');
  };
  await expect(runDirectly((task) => exportChunk(connections, step, task, 8000), { pace: failing })).rejects.toThrow(
    'killed',
  );
  read = 0;
  const counting = async (rows: number) => {
    read += rows;
  };
  await runDirectly((task) => exportChunk(connections, step, task), { pace: counting });
  expect(read).toBeLessThan(700);
  expect(await idsOf(await finishExport(connections, begun))).toEqual(IDS);
});

test('G4: both live rows around 50,000 deleted ones arrive', async () => {
  await keyspace.query(`CREATE TABLE KS."Deleted" ${TOMBSTONE_COLUMNS}`);
  await keyspace.runAll(...[0, 50_001].map((a) => `INSERT INTO KS."Deleted" (p, a, v) VALUES (1, ${a}, 1)`));
  const thousands = Array.from({ length: 50 }, (_, block) => IDS.map((id) => encodeInt32(block * 1000 + id + 1)));
  await keyspace.each(`DELETE FROM KS."Deleted" WHERE p = 1 AND a IN (${IDS.map(() => '?')})`, thousands);
  expect(await idsOf(await exportJob(connections, jobOf('"Deleted"', { read: { fetchSize: 10 } })))).toEqual([
    0, 50_001,
  ]);
});

test('G4: more tombstones than the server reads cause an error that names them', async () => {
  await keyspace.query(`CREATE TABLE KS.tombstones ${TOMBSTONE_COLUMNS}`);
  const thousands = Array.from({ length: 101 }, (_, block) => IDS.map((id) => encodeInt32(block * 1000 + id)));
  await keyspace.each(`DELETE v FROM KS.tombstones WHERE p = 2 AND a IN (${IDS.map(() => '?')})`, thousands);
  await expect(exportJob(connections, jobOf('tombstones'))).rejects.toThrow(
    /more tombstones .* tombstone_failure_threshold/,
  );
});

describe('a table of 1 MiB rows', () => {
  const blob = randomBytes(1 << 20);

  beforeAll(async () => {
    await keyspace.query('CREATE TABLE KS.wide (a int PRIMARY KEY, b blob)');
    for (const id of IDS.slice(0, 20))
      await keyspace.raw('INSERT INTO KS.wide (a, b) VALUES (?, ?)', [encodeInt32(id), blob]);
  });

  test('F2: pages of 1 MiB rows shrink, and every byte arrives', async () => {
    const [, ...later] = await pagesOf('wide', 'b', evenRange(0, 1));
    expect(Math.max(...later)).toBe(1);
    const rows = await (await exportJob(connections, jobOf('wide'))).rows();
    expect(rows.map(({ b }) => b === `0x${blob.toString('hex')}`)).toEqual(Array(20).fill(true));
  });

  test("a table's size, and the rows of a few large partitions, come from the server's estimates", async () => {
    execFileSync(stack.nodetool, ['flush', keyspace.name, 'wide']);
    execFileSync(stack.nodetool, ['refreshsizeestimates']);
    const source = await connections.source({ name: 'test', source: 'source' });
    const spec = { name: 'wide', from: `${keyspace.name}.wide` };
    const table = await runDirectly((task) => source.describe({ spec, preview: true }, task));
    const size = await source.size(table);
    expect(size.measured).toBe(false);
    // The server's figure for so few partitions is rough, and never too low.
    expect(size.bytes).toBeGreaterThanOrEqual(20 << 20);
    expect(table.estimatedRows).toBeGreaterThanOrEqual(20);
  });
});

test('a table that was dropped and made again is not read by its old plan', async () => {
  await keyspace.query('CREATE TABLE KS.remade (a int PRIMARY KEY, b blob)');
  const begun = await beginExport(connections, jobOf('remade'));
  const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
  await runDirectly((task) => planExport(connections, { ...begun.ref, table: begun.specs[0], epoch }, task));
  await keyspace.runAll('DROP TABLE KS.remade', 'CREATE TABLE KS.remade (a int PRIMARY KEY, b text)');
  await expect(finishExport(connections, begun)).rejects.toThrow(/was dropped after its export began/);
});

test.each([
  [{ from: 'plain' }, /has no keyspace/],
  [{ from: 'KS.plian' }, /has no table .*Did you mean .*\.plain\?/],
  [{ from: 'no_such_keyspace.*' }, /has no table in no_such_keyspace/],
  [{ name: 'q', query: 'SELECT 1' }, /takes no `query`/],
  [{ from: 'KS.plain', columns: ['w'] }, /columns names the column w/],
])('%j is refused', async (table, message) => {
  const named = JSON.parse(JSON.stringify(table).replace('KS', keyspace.name));
  await expect(exportJob(connections, { tables: [named] })).rejects.toThrow(message);
});
