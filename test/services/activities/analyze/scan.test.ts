import { parse } from 'yaml';
import { latestAnalysis } from '../../../../activities/analyze/records';
import { exportsOf } from '../../../../connectors/staging/exports';
import { mapInParallel } from '../../../../model/concurrency/parallel';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { stack, uniqueName } from '../../../support/stack';
import { ARRAYS, createLossyTable, createReadings, READINGS_KEY, runAnalysis } from '../../../support/steps/analysis';
import { exportJob, testConnections } from '../../../support/steps/export';

const keyspace = new TestKeyspace();
const connections = testConnections(() => ({ ring: stack.cassandraUrl }));
const analysed = (document, budgets?) => runAnalysis(connections, { document }, budgets);

const cutover = (from: string, settings, options = {}) => ({
  name: uniqueName('job'),
  target: 'ring',
  staging: 'lake',
  cutover: { from: `${keyspace.name}.${from}`, to: `${keyspace.name}.next`, split: { chunks: 3 }, ...settings },
  options,
});
const readings = (options = {}, settings = {}) =>
  cutover('readings_by_month', { ...READINGS_KEY, ...settings }, options);
const moving = (from: string, settings = {}, options = {}) => ({
  name: uniqueName('job'),
  source: 'ring',
  target: 'ring',
  staging: 'lake',
  tables: [{ from: `${keyspace.name}.${from}`, to: `${keyspace.name}.copy`, ...settings }],
  options,
});

beforeAll(async () => {
  const { name, query } = keyspace;
  await createReadings(keyspace);
  await createLossyTable(keyspace);
  await query(`CREATE TABLE ${name}.wide ("Id" int, n int, price decimal, tags set<text>, PRIMARY KEY ("Id", n))`);
  const rows = Array.from({ length: 2000 }, (_, index) => [Math.floor(index / 2), index % 2]);
  await mapInParallel(rows, 64, ([id, n]) =>
    query(`INSERT INTO ${name}.wide ("Id", n, price, tags) VALUES (?, ?, ${n ? '1.50' : '1.5'}, {'a', 'b', 'c'})`, [
      id,
      n,
    ]),
  );
});

describe('the running example', () => {
  // A row takes 10 bytes of clustering key, 10 of values and 24 for its 3 cells. The static takes 1 cell and 13 bytes.
  const sizes = (p50: number, max: number, keyBytes = 24) => {
    const spread = (of: (rows: number) => number) => ({ p50: of(p50), p99: of(max), max: of(max) });
    return {
      rows: spread((rows) => rows),
      cells: spread((rows) => rows * 3 + 1),
      bytes: spread((rows) => rows * 44 + 13 + keyBytes),
    };
  };

  test("today's key, the job's and the candidates have exact figures", async () => {
    const { table, key } = await analysed(readings());
    expect(table).toMatchObject({ basis: 'scan', rows: 1212, staticOnlyPartitions: 1, unconvertible: 0 });
    expect(key('today').measured).toEqual({ partitions: 3, ...sizes(48, 1152) });
    expect(key('job').measured).toEqual({ partitions: 51, ...sizes(24, 24) });
    expect(key('((array_id, measured_at_day), sensor, measured_at)').measured).toEqual({
      partitions: 4,
      ...sizes(48, 576),
    });
    expect(key('((array_id, year, month, sensor), measured_at)').measured).toMatchObject({
      partitions: 10,
      rows: { p50: 12, p99: 288, max: 288 },
    });
    expect(new Set(table.keys.map(({ kind }) => kind))).toEqual(new Set(['today', 'job', 'time', 'column', 'hash']));
    expect(key('job')).toMatchObject({ accuracy: 'exact', safety: 'safe', fits: true, isTimeBucketed: true });
    expect(key('job').histograms.rows).toEqual([
      { upTo: 16, partitions: 1 },
      { upTo: 32, partitions: 50 },
    ]);
    expect(key('today').examples.largest[0]).toMatchObject({ key: { array_id: ARRAYS[0], year: '2024', month: '3' } });
  });

  test('a year bucket would put two old partitions and their statics in one, and is unsafe', async () => {
    const { key } = await analysed(readings());
    const byYear = key('((array_id, measured_at_year), sensor, measured_at)');
    expect(byYear).toMatchObject({ sharedPartitions: 1, collisions: 0, safety: 'unsafe' });
  });

  test('the figures are the same when a partition does not fit in memory', async () => {
    const roomy = await analysed(readings());
    const tight = await analysed(readings({}, { read: { fetchSize: 100 } }), { heldBytes: 1, rangeBytes: 40_000 });
    expect(tight.ranges).toBeGreaterThan(roomy.ranges + 1);
    expect(tight.figures.tables).toEqual(roomy.figures.tables);
  });

  test("growth decides whether the job's key is recommended", async () => {
    const now = await analysed(readings({ maxCells: 73 }));
    expect(now.best.kind).toBe('job');
    expect(now.key('today')).toMatchObject({ fits: false, oversized: 2 });
    expect(now.table.recommendation.spans).toContain(
      'A range of measured_at spans a partition for each hour that it touches.',
    );

    const later = await analysed(readings({ maxCells: 73, growth: 3 }));
    expect(later.key('job')).toMatchObject({
      fits: false,
      oversized: 51,
      projected: { partitions: 51, cells: { max: 219 } },
    });
    expect(later.best.primaryKey).toBe('((array_id, month_hour, sensor), measured_at)');
    expect((await analysed(readings({ maxSize: '10B' }))).table.recommendation).toBeUndefined();
  });

  test.each([2000, 60, 13])('with %i cells at most, the pasted lines give the recommended key', async (maxCells) => {
    // One partition an array: too large, and a poor base for candidates.
    const poor = { derive: undefined, drop: ['unit'], partitionKey: ['array_id'] };
    const start = maxCells === 2000 ? { ...poor, clusteringKey: ['year', 'month', 'sensor', 'measured_at'] } : {};
    const { table, best } = await analysed(readings({ maxCells }, start));
    expect(best.kind).not.toBe('job');
    const pasted = await analysed(
      readings({ maxCells }, { ...start, ...parse(table.recommendation.lines.join('\n')) }),
    );
    expect(pasted.best).toMatchObject({ kind: 'job', primaryKey: best.primaryKey, measured: best.measured });
  });

  test('values stay in staging, in a folder that is no export and keeps no working file', async () => {
    const document = readings();
    const { figures, stored, finish } = await analysed(document);
    expect(JSON.stringify(stored)).toContain(ARRAYS[0]);
    expect(JSON.stringify(figures)).not.toContain(ARRAYS[0]);
    expect(await finish()).toEqual(figures);
    const store = await connections.staging(document);
    const paths = [];
    for await (const { path } of store.list(`${document.name}/.analysis/`)) paths.push(path);
    expect(paths).toEqual([`${document.name}/.analysis/${stored.analysisId}/analysis.json`]);
    expect(await exportsOf(store, document.name)).toEqual([]);

    await store.write(`${document.name}/.analysis/b/work/0/plan.json`, Buffer.from('{}'));
    expect(await latestAnalysis(store, document.name)).toEqual(stored);
    expect(await latestAnalysis(store, 'other')).toBeUndefined();
    await store.write(`${document.name}/.analysis/b/analysis.json`, Buffer.from('{"formatVersion": 2}'));
    await expect(latestAnalysis(store, document.name)).rejects.toThrow(/format version 2/);
  });
});

describe('keys that lose rows', () => {
  test('a collision and a null key are both reported, with their rows (L3)', async () => {
    const { key, best } = await analysed(cutover('l3', { partitionKey: ['a'], clusteringKey: ['c'] }));
    expect(key('job')).toMatchObject({ collisions: 1, nullKeys: 1, safety: 'unsafe' });
    expect(key('job').examples).toMatchObject({ collisions: [{ a: '1', c: 'x' }], nullKeys: [{ a: '1', b: '3' }] });
    expect(key('completed')).toMatchObject({ primaryKey: '((a), c, b)', collisions: 0, nullKeys: 1 });
    expect(best.kind).toBe('today');
  });

  test('rows collide across chunks, and 1.5 collides with 1.50', async () => {
    const across = await analysed(moving('wide', { partitionKey: ['n'], clusteringKey: [], split: { chunks: 4 } }));
    expect(across.key('job')).toMatchObject({ collisions: 1998, measured: { partitions: 2 } });
    const loose = await analysed(moving('wide', { partitionKey: ['"Id"'], clusteringKey: ['price'] }));
    expect(loose.key('job').collisions).toBe(1000);
  });
});

describe('a sample', () => {
  const key = { partitionKey: ['n'], clusteringKey: ['"Id"'], split: { chunks: 2 } };

  test('reads its share of the ring, and marks its figures as estimates', async () => {
    const { table, key: found } = await analysed(cutover('wide', key, { sample: '25%' }));
    const [{ count }] = await keyspace.query(
      `SELECT count(*) FROM ${keyspace.name}.wide WHERE token("Id") <= ${-(2n ** 63n) + 2n ** 61n}`,
    );
    const [{ count: more }] = await keyspace.query(
      `SELECT count(*) FROM ${keyspace.name}.wide WHERE token("Id") >= 0 AND token("Id") <= ${2n ** 61n}`,
    );
    const rows = Number(count) + Number(more);
    expect(table).toMatchObject({ basis: 'sample', rows });
    expect(table.keys.every(({ accuracy }) => accuracy === 'sampled')).toBe(true);
    // A set of three takes three cells.
    expect(found('today')).toMatchObject({ safety: 'safe', measured: { partitions: rows * 2, cells: { max: 8 } } });
    expect(found('job')).toMatchObject({ safety: 'unproven', measured: { partitions: 2, rows: { max: rows * 2 } } });
  });

  test("is never taken by a cutover's own step", async () => {
    const { table, key: found } = await runAnalysis(connections, {
      cutover: parseCutoverJob(cutover('wide', key, { sample: 0.01 })),
    });
    expect(table).toMatchObject({ basis: 'scan', rows: 2000 });
    expect(found('job').safety).toBe('safe');
  });

  test('that holds no row recommends nothing', async () => {
    const { table } = await analysed(moving('l3', {}, { sample: 0.000001 }));
    expect(table.recommendation).toBeUndefined();
    expect(table.notes).toEqual([expect.stringContaining('no row')]);
  });
});

describe('a job that moves tables', () => {
  test('is scanned under its columns, names and types', async () => {
    const { table, key, best } = await analysed(
      moving('l3', { columns: ['a', 'c'], rename: { a: 'id' }, types: { id: 'bigint' }, partitionKey: ['id'] }),
    );
    expect(key('today')).toMatchObject({ primaryKey: '((id), b)', measured: { rows: { max: 3 } } });
    expect(key('job')).toMatchObject({ collisions: 2, measured: { bytes: { max: 8 + 3 * 8 + 2 } } });
    expect([table.unconvertible, best]).toEqual([0, undefined]);
    expect((await analysed(moving('l3', { types: { c: 'int' } }))).table).toMatchObject({ rows: 1, unconvertible: 2 });
  });

  test('gives the same figures from an export as from a scan, and a filter needs the export', async () => {
    const scanned = await analysed(moving('readings_by_month', READINGS_KEY));
    const document = moving('readings_by_month', { ...READINGS_KEY, filter: 'year = 2024' });
    await expect(analysed(document)).rejects.toThrow(/must be exported first.*no complete export.*cassferry export/);
    const { ref } = await exportJob(connections, document);
    const { figures } = await analysed(document);
    expect(figures.tables).toEqual([{ ...scanned.figures.tables[0], basis: 'export', exportId: ref.exportId }]);
  });
});

test("a job's key that is too large is divided, though today's would fit", async () => {
  const { best, key, table } = await analysed(moving('wide', { partitionKey: ['n'] }, { maxCells: 1000 }));
  expect(key('today').fits).toBe(true);
  expect(best.primaryKey).toBe('((n, id_bucket8), "Id")');
  expect(table.recommendation.warnings).toEqual([]);
  const byPrice = await analysed(moving('wide', { partitionKey: ['"Id"'], clusteringKey: ['n', 'price'] }));
  expect(byPrice.table.recommendation.warnings).toEqual([expect.stringMatching(/^The key depends on price, which/)]);
  const pasted = await analysed(moving('wide', parse(table.recommendation.lines.join('\n'))));
  expect(pasted.key('job')).toMatchObject({ primaryKey: best.primaryKey, measured: best.measured });
});
