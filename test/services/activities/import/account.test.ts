import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { DuckDBResult } from '@duckdb/node-api';
import { PartCollisions } from '../../../../activities/import/keys/part-collisions';
import { beginImport, importJob, step, storedRows } from '../../../support/steps/import';
import { postgresToCassandra, written } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, exportTable, rowsOf, connections } = postgresToCassandra();
beforeAll(() => sql("CREATE TABLE pair (id int PRIMARY KEY, n text); INSERT INTO pair VALUES (1, '1'), (2, 'two')"));
afterEach(() => jest.restoreAllMocks());

/** The second row does not fit its column. */
async function begin(table) {
  await cql(`CREATE TABLE KS.${table} (id int PRIMARY KEY, n int)`);
  const exported = await exportTable(table, { from: 'pair' });
  const { input } = await beginImport(connections, exported, exported.specs[0]);
  return { exported, load: (overrides = {}) => step(connections, 'importPart', { ...input, part: 0 }, overrides) };
}

const filesOf = async ({ folder }, pattern) =>
  (await folder.list('_imports/')).map(({ path }) => folder.locate(path)).filter((path) => pattern.test(path));

test('a stream that DuckDB ends early fails the attempt, and the retry has the rejected row', async () => {
  const { exported, load } = await begin('cut_short');
  // An interrupt does this only when it wins a race. The abort sweep causes real ones.
  const { fetchChunk } = DuckDBResult.prototype;
  jest.spyOn(DuckDBResult.prototype, 'fetchChunk').mockImplementation(function () {
    const isOfRejects = this.isStreaming && this.columnTypes().every((type) => String(type) === 'VARCHAR');
    return isOfRejects ? Promise.resolve(null) : fetchChunk.call(this);
  });
  await expect(load()).rejects.toThrow('DuckDB gave 0 rows where 2 were expected');
  jest.restoreAllMocks();
  expect(await load()).toEqual(written(1, { rejected: 1 }));
  expect(await storedRows(exported, 'rejects')).toMatchObject([{ id: '2', n: 'two' }]);
});

test('an attempt that is aborted after its last write commits nothing, and leaves no second rejects file', async () => {
  const { exported, load } = await begin('aborted');
  const abort = new AbortController();
  const store = await connections.staging(exported.job);
  const upload = store.upload.bind(store);
  jest
    .spyOn(store, 'upload')
    .mockImplementationOnce((...given) => upload(...given).then(() => abort.abort(new Error('timed out'))));
  await expect(load({ signal: abort.signal })).rejects.toThrow('timed out');
  expect(await filesOf(exported, /\/parts\//)).toEqual([]);
  expect((await importJob(connections, exported)).counts).toEqual(written(1, { rejected: 1 }));
  expect(await filesOf(exported, /\/rejects\//)).toHaveLength(1);
});

test('a row that is in none of the counts fails the step', async () => {
  const { load } = await begin('dropped_row');
  jest.spyOn(PartCollisions.prototype, 'apply').mockReturnValue(new Uint32Array());
  await expect(load()).rejects.toThrow(/has 2 rows, but 0 were written, 1 rejected/);
});

describe('a verification', () => {
  test('counts a rejected row as missing unless a rejects file has it', async () => {
    const { exported } = await begin('unlisted');
    const migrated = await importJob(connections, exported);
    expect(await verifyJob(connections, migrated)).toMatchObject({ counts: { ...CLEAN, rejected: 1 }, passed: true });
    for (const file of await filesOf(exported, /\/rejects\//)) rmSync(file);
    expect(await verifyJob(connections, migrated)).toMatchObject({
      counts: { missing: 1 },
      passed: false,
      warnings: [expect.stringMatching(/has 1 row that the target cannot store and that no rejects file lists/)],
    });
  });

  test('looks for a good row that the import says it rejected', async () => {
    const { exported } = await begin('slandered');
    const migrated = await importJob(connections, exported);
    const [record] = await filesOf(exported, /\/parts\//);
    writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), rejectedRows: [0, 1] }));
    await cql(`DELETE FROM KS.slandered USING TIMESTAMP ${migrated.table().writeTime} WHERE id = 1`);
    expect((await verifyJob(connections, migrated)).counts).toEqual({ ...CLEAN, missing: 1, rejected: 1 });
  });
});

test('a table that was truncated midway is loaded from the start, or its import does not complete', async () => {
  const { exported, load } = await begin('truncated');
  await load();
  await cql('TRUNCATE KS.truncated');
  const result = { job: exported.job.name, status: 'completed', tables: [] };
  await expect(step(connections, 'sealImport', { ...exported.ref, generation: 1, result })).rejects.toThrow(
    /truncated during the import. Run the job again/,
  );
  await importJob(connections, exported);
  expect(await rowsOf('truncated')).toEqual([{ id: 1, n: 1 }]);
});

test('an import that takes longer than gc_grace_seconds stops before its next part', async () => {
  const { load } = await begin('outlasted');
  const now = Date.now();
  jest.spyOn(Date, 'now').mockReturnValue(now + 11 * 86_400_000);
  await expect(load()).rejects.toThrow(/gc_grace_seconds .* --allow-stale/);
});

test('a row that an index cannot hold is found and rejected, and the rest of its batch is written', async () => {
  await sql(`CREATE TABLE points (p int, c int, v real[], PRIMARY KEY (p, c));
    INSERT INTO points SELECT 1, c, ARRAY[c - 7, c - 7] FROM generate_series(1, 20) c`);
  await cql('CREATE TABLE KS.points (p int, c int, v vector<float, 2>, PRIMARY KEY (p, c))');
  await cql("CREATE INDEX ON KS.points (v) USING 'sai'");
  const migrated = await importJob(connections, await exportTable('points'));
  expect(migrated.counts).toEqual(written(19, { rejected: 1 }));
  expect(await migrated.rejects()).toMatchObject([{ c: '7', _reason: expect.stringMatching(/index/) }]);
  expect((await verifyJob(connections, migrated)).counts).toEqual({ ...CLEAN, rejected: 1 });
});
