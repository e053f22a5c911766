import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runDirectly } from '../../../../activities/context/direct-task';
import { exportChunk } from '../../../../activities/export/export-chunk';
import { planExport } from '../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../activities/export/snapshots';
import { buildReport } from '../../../../activities/report/build-report';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';
import { beginExport, finishExport, testConnections } from '../../../support/steps/export';
import { beginImport, step } from '../../../support/steps/import';

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const connections = testConnections(() => ({ source: database.url, target: stack.cassandraUrl }));
const orders = { from: 'orders', to: `${keyspace.name}.orders`, types: { items: 'smallint' }, split: { chunks: 4 } };
const job = postgresJob(database.url, [orders, { query: 'SELECT 1 AS one', name: 'one' }]);
const withConnections = (changed: object): string =>
  cli.write(`${crypto.randomUUID()}.yaml`, { ...job, connections: { ...job.connections, ...changed } });
const pageOf = (name: string): string => readFileSync(join(cli.folder, name), 'utf8');
const printed = async (...words: string[]) => (await cli.run([...words, '--json'])).json;

beforeAll(() =>
  database.query(`CREATE TABLE orders (id bigint PRIMARY KEY, items int, placed timestamptz, state text, note text);
    INSERT INTO orders SELECT n, CASE WHEN n % 10000 = 0 THEN 99999 ELSE n % 9 END, '2024-01-01'::timestamptz + n * interval '97 s',
      (ARRAY['open', 'paid', 'shipped'])[1 + n % 3], 'Leave it at the door of ' || md5(n::text) FROM generate_series(1, 20000) n;
    ANALYZE orders`),
);

describe('a finished run', () => {
  let plan: ReturnType<typeof JSON.parse>;
  let run: ReturnType<typeof JSON.parse>;
  beforeAll(async () => {
    cli.write('job.yaml', job);
    plan = await printed('plan', 'job.yaml');
    run = await printed('run', 'job.yaml');
    await printed('analyze', 'job.yaml');
  });

  test("has the run's counts and measured sizes, which the estimates come close to", async () => {
    const measuring = withConnections({ ring: { url: stack.cassandraUrl, nodetool: [stack.nodetool] } });
    const [report, estimate] = await Promise.all([
      printed('report', measuring, '--node-size', '100kB'),
      printed('report', 'job.yaml', '--out', 'pages/estimate.html'),
    ]);
    expect(run.tables[0]).toMatchObject({ written: 19_998, rejected: 2 });
    expect(report).toMatchObject({ state: 'imported', exportId: run.exportId, tables: run.tables });
    expect(report.tables[0]).toMatchObject({ verified: true, reasons: [{ column: 'items', rows: 2 }] });
    expect(report.notMeasured).toEqual([expect.stringMatching(/^The source reports no size.*\(one\)$/)]);
    expect(Object.keys(report.timing.export.spentMs).sort()).toEqual(['held', 'source', 'staging', 'worker']);
    expect(Object.keys(report.timing.import.spentMs).sort()).toEqual(['held', 'staging', 'target', 'worker']);
    expect(report.analysis.tables[0].keys[0]).not.toHaveProperty('examples');

    const [sizes] = report.storage.tables;
    expect(sizes).toMatchObject({ source: { measured: true }, replicated: { measured: true }, replicas: { count: 1 } });
    expect(report.storage.nodes).toBe(Math.ceil(sizes.compressed.bytes / 100_000));
    const ratio = ({ storage }, kind: string): number => storage.tables[0][kind].bytes / sizes[kind].bytes;
    for (const guess of [plan, estimate]) {
      expect(guess.storage.total.compressed.measured).toBe(false);
      for (const kind of ['source', 'staged', 'uncompressed', 'compressed'])
        expect([kind, ratio(guess, kind)]).toEqual([kind, expect.closeTo(1, 0.3)]);
    }
    expect(pageOf(`${job.name}-report.html`)).toContain('Partitions, by bytes');
    expect(pageOf('pages/estimate.html')).toContain('To measure them, set connections.ring.nodetool.');
  });

  test('falls back to estimates where a side refuses or rows stay in memory, and shows no password', async () => {
    const stats = { space_used_live: 0, sstable_compression_ratio: -1, memtable_data_size: 5000 };
    const answer = cli.write('stats.json', JSON.stringify({ [keyspace.name]: { tables: { orders: stats } } }));
    const db = Object.assign(new URL(database.url), { username: 'nobody', password: 'marker-4711' }).href;
    const ring = (script: string) => ({
      url: stack.cassandraUrl,
      nodetool: ['sh', '-c', script, '-', '-pw', 'marker-42'],
    });
    const [refused, unflushed] = await Promise.all([
      printed('report', withConnections({ db, ring: ring('echo "$*"; exit 1') }), '--out', 'refused.html'),
      printed('report', withConnections({ ring: ring(`cat ${answer}`) })),
    ]);
    expect(refused.notMeasured.join('\n')).toMatch(/in the source are missing.*ring.nodetool failed/s);
    expect(JSON.stringify(refused) + pageOf('refused.html')).not.toContain('marker-');
    expect(unflushed.notMeasured.join()).toContain('rows in memory');
    for (const { storage } of [refused, unflushed]) expect(storage.total.compressed.measured).toBe(false);
  });

  test.each([
    [['--node-size', 'large'], 2, 'Give a size such as 1TB'],
    [['--out', 'job.yaml'], 2, 'would overwrite'],
    [['--out', 'staging'], 1, 'Choose another --out'],
    [['--export', 'other'], 1, 'has no export other'],
  ])('refuses %j', async (flags, code, message) => {
    const ended = await cli.run(['report', 'job.yaml', ...flags]);
    expect(ended).toMatchObject({ code, stderr: expect.stringContaining(message) });
  });
});

test('an unfinished run is reported as far as it has come', async () => {
  const begun = await beginExport(connections, {
    target: 'target',
    tables: [{ ...orders, to: `${keyspace.name}.unfinished` }],
  });
  const { ref, specs } = begun;
  const request = { job: ref.job, isCutover: false, exportId: undefined, nodeBytes: 1e12 };
  const report = () => runDirectly((task) => buildReport(connections, request, task));
  await runDirectly(async (task) => {
    const table = { ...ref, table: specs[0], ...(await openSnapshot(connections, ref, task)) };
    await planExport(connections, table, task);
    await exportChunk(connections, { ...table, chunk: 0 }, task);
  });
  expect(await report()).toMatchObject({
    state: 'export unfinished',
    tables: [{ progress: { phase: 'export', done: 1, all: 4 } }],
  });

  const exported = await finishExport(connections, begun);
  expect(await report()).toMatchObject({ state: 'exported', tables: [{ read: 20_000 }], storage: { nodes: 1 } });

  const { input } = await beginImport(connections, exported, specs[0]);
  const counts = await step(connections, 'importPart', { ...input, part: 0 });
  expect(await report()).toMatchObject({
    state: 'import unfinished',
    tables: [{ read: 20_000, ...counts, progress: { phase: 'import', done: 1, all: 4 } }],
  });
});
