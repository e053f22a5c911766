import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { runDirectly } from '../../../../../activities/context/direct-task';
import { exportChunk } from '../../../../../activities/export/export-chunk';
import { planExport } from '../../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../../activities/export/snapshots';
import { SourceFile } from '../../../../../connectors/files/inputs/source-file';
import { cqlTypesOf, failureOf, parquetFolder } from '../../../../support/files/parquet';
import { stack, uniqueName } from '../../../../support/stack';
import { beginExport, exportJob, finishExport } from '../../../../support/steps/export';

const files = parquetFolder(() => ({ bucket: stack.s3Url }));
const { connections } = files;

beforeAll(() =>
  files.byPyarrow(`
write('drift/a.parquet', {'id': pa.array([1], pa.int32()), 'price': [D('1.5')], 'late': [None], 'at': pa.array([1], pa.timestamp('ms')), 's': [dict(x=1)]})
write('drift/b.parquet', {'s': [dict(y='b', x=2)], 'late': [True], 'price': [D('10.25')], 'id': [2**40], 'at': pa.array([1], pa.timestamp('ns')), 'extra': ['e']})
write('clash/a.parquet', {'id': [1], 'ok': [1]})
write('clash/b.parquet', {'id': [1.5], 'ok': [2]})
for n, path in enumerate(['year=2023/month=03/city=S%C3%A3o%2FPaulo', "year=2024/month=11/city=o'hare", 'year=__HIVE_DEFAULT_PARTITION__/month=12/city=z']):
    write(f'hive/{path}/part-0.parquet', {'n': [n]})
open('hive/_SUCCESS', 'w')
write('large.parquet', {'id': range(4000), 'noise': [os.urandom(2000) for _ in range(4000)]}, row_group_size=1000)
for n in range(3): write(f'several/{n}.parquet', {'id': [n]})`),
);
afterEach(() => jest.restoreAllMocks());

/** Counts the bytes that are fetched from source files, by path. */
function fetched(): Record<string, number> {
  const counts = {};
  const { stream } = SourceFile.prototype;
  jest.spyOn(SourceFile.prototype, 'stream').mockImplementation(async function* (this: SourceFile, ...args) {
    for await (const bytes of stream.apply(this, args)) {
      counts[this.path] = (counts[this.path] ?? 0) + bytes.length;
      yield bytes;
    }
  });
  return counts;
}

async function planned(document) {
  const begun = await beginExport(connections, document);
  const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
  const step = { ...begun.ref, table: begun.specs[0], epoch };
  return { begun, step, ...(await runDirectly((task) => planExport(connections, step, task))) };
}

test('combines files whose columns differ in order, presence and width', async () => {
  const staged = await files.stage({ from: 'drift/*.parquet' });
  expect(cqlTypesOf(staged.table())).toMatchObject({ id: 'bigint', price: 'decimal', late: 'boolean' });
  expect(await staged.rows()).toEqual([
    { id: '1', price: '1.50', late: null, at: '1970-01-01 00:00:00.001', s: '{"x":"1","y":null}', extra: null },
    {
      id: '1099511627776',
      price: '10.25',
      late: 'true',
      at: '1970-01-01 00:00:00.000000001',
      s: '{"x":"2","y":"b"}',
      extra: 'e',
    },
  ]);
});

test('names both files where no type holds a column of both, unless the column is left out', async () => {
  expect(await failureOf(files.stage({ from: 'clash' }))).toMatch(
    /id is BIGINT in clash\/a.parquet and DOUBLE in clash\/b.parquet/,
  );
  expect(await (await files.stage({ from: 'clash', columns: ['ok'] })).rows()).toEqual([{ ok: '1' }, { ok: '2' }]);
});

test('reads Hive folders as columns, and keeps leading zeros', async () => {
  const staged = await files.stage({ from: 'hive' });
  expect(cqlTypesOf(staged.table())).toEqual({ n: 'bigint', year: 'int', month: 'text', city: 'text' });
  expect(await staged.rows()).toEqual([
    { n: '0', year: '2023', month: '03', city: 'São/Paulo' },
    { n: '1', year: '2024', month: '11', city: "o'hare" },
    { n: '2', year: null, month: '12', city: 'z' },
  ]);
  expect(await (await files.stage({ from: 'hive', columns: ['city'], filter: 'year > 2023' })).rows()).toEqual([
    { city: "o'hare" },
  ]);
});

test('fetches from S3 only the footer to plan, and only the row groups and columns of a chunk to read it', async () => {
  const [store, from] = [
    await connections.staging({ name: 'test', staging: 'bucket' }),
    `${uniqueName('parquet')}/large.parquet`,
  ];
  await store.write(from, readFileSync(files.pathOf('large.parquet')));
  const { size } = statSync(files.pathOf('large.parquet'));
  const counts = fetched();
  const { begun, step, chunks } = await planned({ source: 'bucket', tables: [{ from, split: { rows: 1000 } }] });
  expect([chunks, counts[from] < size / 50]).toEqual([4, true]);
  await runDirectly((task) => exportChunk(connections, { ...step, chunk: 2 }, task));
  expect(counts[from]).toBeLessThan(size / 3);
  const ids = Array.from({ length: 4000 }, (_, id) => String(id));
  expect((await (await finishExport(connections, begun)).rows()).map(({ id }) => id)).toEqual(ids);

  counts[from] = 0;
  const narrow = await exportJob(connections, { source: 'bucket', tables: [{ from, columns: ['id'] }] });
  expect((await narrow.rows()).map(({ id }) => id)).toEqual(ids);
  expect(counts[from]).toBeLessThan(size / 20);
  await store.remove([from]);
});

test('a retry resumes after the last row groups that were stored', async () => {
  const { begun, step } = await planned({ tables: [{ from: 'several' }] });
  const advance = ({ rows = 0 } = {}) => {
    if (rows === 3) throw new Error('Stopped by the test.');
  };
  await expect(
    runDirectly((task) => exportChunk(connections, { ...step, chunk: 0 }, task), { advance }),
  ).rejects.toThrow('Stopped by the test.');
  const counts = fetched();
  expect(await (await finishExport(connections, begun)).rows()).toEqual([{ id: '0' }, { id: '1' }, { id: '2' }]);
  expect(Object.keys(counts)).toEqual(['several/2.parquet']);
});

test.each([
  ['empty', () => Buffer.alloc(0), /only 0 bytes/],
  ['cut', (bytes: Buffer) => bytes.subarray(0, -20), /does not end with PAR1/],
  ['long', (bytes: Buffer) => bytes.fill(0xff, bytes.length - 8, bytes.length - 4), /longer than the file/],
  [
    'footer',
    (bytes: Buffer) => bytes.fill(0x19, bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8), bytes.length - 8),
    /footer is damaged/,
  ],
  ['pages', (bytes: Buffer) => bytes.fill(0xff, 4, 40), /pages are damaged/],
  ['encrypted', (bytes: Buffer) => bytes.fill('PARE', bytes.length - 4), /is encrypted/],
])('refuses a damaged file by name: %s', async (name, damage, problem) => {
  writeFileSync(files.pathOf(`${name}.parquet`), damage(readFileSync(files.pathOf('several/0.parquet'))));
  const failure = await failureOf(files.stage({ from: `${name}.parquet` }));
  expect(failure).toMatch(new RegExp(`^RefusedError: ${name}.parquet `));
  expect(failure).toMatch(problem);
});
