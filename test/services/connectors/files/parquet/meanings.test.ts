import { rmSync, writeFileSync } from 'node:fs';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { cqlTypesOf, failureOf, parquetFolder } from '../../../../support/files/parquet';
import { stack } from '../../../../support/stack';
import { exportJob } from '../../../../support/steps/export';
import { importJob, migrateJob } from '../../../../support/steps/import';

const { connections, pathOf, byPyarrow, byDuckDb, stage } = parquetFolder(() => ({ target: stack.cassandraUrl }));
const keyspace = new TestKeyspace();
const to = `${keyspace.name}.people`;

beforeAll(async () => {
  await keyspace.query(`CREATE TABLE ${to} (id int PRIMARY KEY, name text, tags map<text, text>, at timestamp)`);
  byPyarrow(`
pairs = pa.map_(pa.binary(), pa.binary())
write('people/a.parquet', {'id': [1, 2], 'name': ['Zoë'.encode(), b'\\xff'], 'tags': pa.array([[(b'k', 'é'.encode())], None], pairs), 'at': [1621048277000, None]})
write('people/b.parquet', {'id': [3], 'name': ['Ann'], 'at': [-1]})
open('people/year=1_$folder$', 'w'); open('people/empty', 'w')
write('counts.parquet', {'s': [1621048277.25], 'd': pa.array([1], pa.int32()), 'b': ['yv4='], 'l': [[1621048277000000]]})
spans = pa.table({'span': pa.array([1500], pa.duration('ms')), 'spans': pa.array([[2]], pa.list_(pa.duration('s'))), 'month': [600]})
month = spans.schema.field('month').with_metadata({'ARROW:extension:name': 'pandas.period'})
index = '{"index_columns": [{"kind": "range", "name": "key"}]}'
pq.write_table(spans.cast(spans.schema.set(2, month).with_metadata({'pandas': index})), 'spans.parquet')
`);
});

describe('Parquet values that mean more than their type', () => {
  it('reach text and timestamp columns, and a bad one costs only its row', async () => {
    const table = { from: 'people', to };
    expect(await failureOf(migrateJob(connections, { tables: [table] }))).toContain(
      'set epochUnit: {at: milliseconds}',
    );
    const loaded = await migrateJob(connections, { tables: [{ ...table, epochUnit: 'milliseconds' }] });
    const rows = (await keyspace.query(`SELECT JSON * FROM ${to}`)).map((row) => JSON.parse(row['[json]']));
    expect(rows.sort((a, b) => a.id - b.id)).toEqual([
      { id: 1, name: 'Zoë', tags: { k: 'é' }, at: '2021-05-15 03:11:17.000Z' },
      { id: 3, name: 'Ann', tags: null, at: '1969-12-31 23:59:59.999Z' },
    ]);
    expect(await loaded.rejects()).toMatchObject([{ id: '2', name: '0xff', _column: 'name' }]);
  });

  it('are refused by an import whose export did not know the target', async () => {
    const exported = await exportJob(connections, {
      tables: [{ from: 'people/a.parquet', to, columns: ['id', 'name'] }],
    });
    const ref = { ...exported.ref, job: { ...exported.ref.job, target: 'target' } };
    expect(await failureOf(importJob(connections, { ...exported, ref }))).toMatch(
      /name was exported as bytes.*under types/,
    );
  });

  it('take epochUnit and blobFormat by column, before a filter', async () => {
    const staged = await stage({
      from: 'counts.parquet',
      types: { l: 'list<timestamp>' },
      epochUnit: { s: 'seconds', d: 'days', l: 'microseconds' },
      blobFormat: { b: 'base64' },
      filter: "s > '2021-05-15'",
    });
    expect(cqlTypesOf(staged.table())).toEqual({ s: 'timestamp', d: 'date', b: 'blob', l: 'list<timestamp>' });
    expect(await staged.rows()).toEqual([
      { s: '2021-05-15 03:11:17.250+00', d: '1970-01-02', b: '0xcafe', l: '["2021-05-15 03:11:17+00"]' },
    ]);
  });

  it("follow Arrow's durations, and what else the metadata says is named", async () => {
    const staged = await stage({ from: 'spans.parquet' });
    expect(await staged.rows()).toEqual([{ span: 'PT1.5S', spans: '["PT2S"]', month: '600' }]);
    expect(staged.table().warnings.join('\n')).toMatch(
      /lacks the values of its index key.*\nmonth has the Arrow type pandas\.period/,
    );
    const plain = await stage({ from: 'spans.parquet', columns: ['span'], types: { span: 'bigint' } });
    expect(await plain.rows()).toEqual([{ span: '1500' }]);
    expect(plain.table().warnings).toContain('span holds durations, and is loaded as a number of milliseconds');
  });
});

describe('a Delta Lake table', () => {
  const [A, B] = ['p=a%2520b/a.parquet', 'p=c/b.parquet'];
  const FIRST = [
    { protocol: { minReaderVersion: 1 } },
    { metaData: { configuration: {} } },
    { add: { path: A, partitionValues: { p: 'a b' } } },
  ];
  const logPath = (root: string, version: number, ending = 'json'): string =>
    `${root}/_delta_log/${String(version).padStart(20, '0')}.${ending}`;

  /** Writes ids 1 and 2, appends 3, and then makes these changes. */
  async function deltaTable(root: string, ...last: object[]): Promise<void> {
    await byDuckDb(`${root}/p=a%20b/a.parquet`, 'SELECT unnest([1, 2]) AS id');
    await byDuckDb(`${root}/p=c/b.parquet`, 'SELECT 3 AS id');
    await byDuckDb(`${root}/p=c/uncommitted.parquet`, 'SELECT 4 AS id');
    for (const [version, actions] of [FIRST, [{ add: { path: B } }], last].entries())
      writeFileSync(pathOf(logPath(root, version)), actions.map((action) => JSON.stringify(action)).join('\n'));
  }

  it('gives the rows of its last version, however its files are named', async () => {
    await deltaTable('delta', { remove: { path: A } });
    for (const from of ['delta', 'delta/p=c', 'del*/**/*.parquet'])
      expect(await (await stage({ name: 't', from })).rows()).toEqual([{ id: '3', p: 'c' }]);
  });

  it('is read from its checkpoint once earlier commits are gone', async () => {
    await deltaTable('kept', { remove: { path: B } });
    const actions = `SELECT {minReaderVersion: 1} AS protocol UNION ALL BY NAME SELECT {path: 'gone'} AS remove
      UNION ALL BY NAME SELECT {path: unnest(['${A}', '${B}']), partitionValues: MAP {'q': NULL::VARCHAR}, stats: '{}'} AS add`;
    rmSync(pathOf(logPath('kept', 0)));
    expect(await failureOf(stage({ from: 'kept' }))).toMatch(/has _delta_log.*lacks version 0/);
    await byDuckDb(logPath('kept', 1, 'checkpoint.parquet'), actions);
    expect(await (await stage({ from: 'kept' })).rows()).toEqual([
      { id: '1', p: 'a b' },
      { id: '2', p: 'a b' },
    ]);
  });

  it.each([
    ['deletion vectors', [{ add: { path: A, deletionVector: { cardinality: 1 } } }, { remove: { path: A } }]],
    ['column mapping', [{ metaData: { configuration: { 'delta.columnMapping.mode': 'name' } } }]],
    ['feature v2Checkpoint', [{ protocol: { minReaderVersion: 3, readerFeatures: ['v2Checkpoint'] } }]],
    ['outside that folder', [{ add: { path: 's3://other/a.parquet' } }]],
    ['partition values', [{ add: { path: B, partitionValues: { p: 'd' } } }]],
    ['which is not there', [{ add: { path: 'lost.parquet' } }]],
    ['cannot be read', [{ add: 1 }]],
  ])('is refused with the words "%s"', async (words, actions) => {
    await deltaTable('refused', ...actions);
    expect(await failureOf(stage({ from: 'refused' }))).toMatch(new RegExp(`^RefusedError: .*_delta_log.*${words}`));
  });
});
