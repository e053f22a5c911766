import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { runDirectly } from '../../../../activities/context/direct-task';
import { exportChunk } from '../../../../activities/export/export-chunk';
import { exportPaths } from '../../../../activities/records/export-records';
import { TransientError } from '../../../../model/errors/errors';
import { testDatabase } from '../../../support/postgres/database';
import { stack, uniqueName } from '../../../support/stack';
import { beginExport, finishExport, testConnections } from '../../../support/steps/export';
import { step } from '../../../support/steps/import';

const database = testDatabase();
const connections = testConnections(() => ({ source: database.url }));
const ALL_IDS = Array.from({ length: 800 }, (_, index) => index + 1);

beforeAll(() =>
  database.query(
    'CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items SELECT generate_series(1, 800); ANALYZE items',
  ),
);
afterEach(() => jest.restoreAllMocks());

async function planned() {
  const begun = await beginExport(connections, { tables: [{ from: 'items', split: { column: 'id', chunks: 8 } }] });
  const input = { ...begun.ref, table: begun.specs[0], ...(await step(connections, 'openSnapshot', begun.ref)) };
  expect((await step(connections, 'planExport', input)).chunks).toBe(8);
  const chunk = (index, partTextBytes?) =>
    runDirectly((task) => exportChunk(connections, { ...input, chunk: index }, task, partTextBytes));
  return { begun, input, chunk };
}

function latch() {
  let resolve: () => void;
  const promise = new Promise<void>((open) => {
    resolve = open;
  });
  return { promise, resolve };
}

/** What another program finds under `<table>/*.parquet`. */
function idsInFolder({ folder }) {
  const program = 'import sys, pyarrow.parquet as pq; print(sorted(pq.read_table(sys.argv[1])["id"].to_pylist()))';
  return JSON.parse(execFileSync(stack.python, ['-c', program, folder.locate('items')], { encoding: 'utf8' }));
}

test('finished chunks are kept, under the stored plan even if the job now asks for another split', async () => {
  const { begun, chunk } = await planned();
  for (const index of [0, 1, 2]) await chunk(index);
  const read = jest.spyOn(await connections.source(begun.job), 'read');
  const exported = await finishExport(connections, { ...begun, specs: [{ ...begun.specs[0], split: { chunks: 5 } }] });
  expect(read.mock.calls.map(([{ index }]) => index)).toEqual([3, 4, 5, 6, 7]);
  expect(idsInFolder(exported)).toEqual(ALL_IDS);
  const stored = (await begun.folder.list())
    .map(({ path }) => readFileSync(begun.folder.locate(path), 'latin1'))
    .join();
  expect(stored).not.toContain(new URL(database.url).password);
});

test('a chunk that fails midway leaves nothing, and one that never ends keeps the export from completing', async () => {
  const { begun, input, chunk } = await planned();
  const source = await connections.source(begun.job);
  jest.spyOn(source, 'read').mockImplementationOnce(async (_, sink) => {
    await sink.writeRows(ALL_IDS.slice(0, 60).map((id) => [String(id)]));
    throw new TransientError('The connection was lost.');
  });
  await expect(chunk(0, 20)).rejects.toThrow('connection was lost');
  expect(await begun.folder.list('items/')).toEqual([]);

  for (const index of [0, 1, 2, 4, 5, 6, 7]) await chunk(index);
  await expect(step(connections, 'sealTable', input)).rejects.toThrow('chunk 3 is missing');
  await expect(step(connections, 'sealExport', input)).rejects.toThrow('table.json is missing');
  await begun.folder.remove([exportPaths('items', 0).plan]);
  await expect(chunk(3)).rejects.toThrow('plan.json is missing');
  expect(await begun.folder.manifest()).toBeUndefined();
});

test('an attempt that is held up until after the manifest changes nothing, and the files of a failed one are removed', async () => {
  const { begun, chunk } = await planned();
  const { store } = begun.folder;
  const upload = store.upload.bind(store);
  const [held, release] = [latch(), latch()];
  jest.spyOn(store, 'upload').mockImplementationOnce(async (...request) => {
    held.resolve();
    await release.promise;
    return upload(...request);
  });
  const late = chunk(2);
  await held.promise;
  await begun.folder.write('items/part-00001-dead-0000.parquet', Buffer.from('half a file'));
  const exported = await finishExport(connections, begun);
  const files = await begun.folder.list();

  release.resolve();
  expect(await late).toEqual({ rows: exported.table().parts[2].rows, rejected: 0 });
  expect(await begun.folder.list()).toEqual(files);
  expect(idsInFolder(exported)).toEqual(ALL_IDS);
});

describe('choosing the export', () => {
  const prepare = (name, newExportId, table = {}, options = {}) => {
    const document = { name, source: 'source', staging: 'lake', tables: [{ from: 'items', ...table }], options };
    return step(connections, 'prepareJob', { document, workflow: 'exportTables', newExportId });
  };

  test('continues an unfinished one, refuses it for other rows, and starts a new one once it is complete', async () => {
    const { begun, chunk } = await planned();
    const { name } = begun.job;
    await chunk(0);
    expect((await prepare(name, 'f1', { read: { rowsPerSecond: 5 } })).exportId).toBe(begun.folder.exportId);
    await expect(prepare(name, 'f1', { filter: 'id > 5' })).rejects.toThrow(/started with other .* --fresh/);
    await finishExport(connections, begun);
    expect((await prepare(name, 'f1')).exportId).toBe('f1');
    expect((await prepare(name, 'f2', {}, { fresh: true })).exportId).toBe('f2');
  });

  test('refuses a manifest of a later format, and one whose paths lead outside', async () => {
    const { folder } = await finishExport(
      connections,
      await beginExport(connections, { name: uniqueName('job'), tables: [{ from: 'items' }] }),
    );
    const manifest = await folder.manifest();
    const rewrite = (changes) =>
      writeFileSync(folder.locate('manifest.json'), JSON.stringify({ ...manifest, ...changes }));
    rewrite({ formatVersion: 2 });
    await expect(folder.manifest()).rejects.toThrow(/format version 2.*Upgrade cassferry/);
    const [table] = manifest.tables;
    for (const path of ['../../other/part.parquet', '/etc/hostname', 's3://other/part.parquet']) {
      rewrite({ tables: [{ ...table, parts: [{ ...table.parts[0], path }] }] });
      await expect(folder.manifest()).rejects.toThrow('tables.0.parts.0.path is not valid');
    }
  });
});
