import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { parse } from 'yaml';
import { analysisSteps } from '../../../../activities/analyze/steps';
import { runDirectly } from '../../../../activities/context/direct-task';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { stack, uniqueName } from '../../../support/stack';
import { ARRAYS, createLossyTable, createReadings, READINGS_KEY, runAnalysis } from '../../../support/steps/analysis';
import { exportJob, testConnections } from '../../../support/steps/export';

const keyspace = new TestKeyspace();
const cli = cliFolder();
const connections = testConnections(() => ({ ring: stack.cassandraUrl, source: `file:${cli.folder}` }));
let temporal: Client;

const cutover = (from: string, key) => ({
  name: uniqueName('job'),
  target: 'ring',
  staging: 'lake',
  cutover: { from: `${keyspace.name}.${from}`, to: `${keyspace.name}.next`, ...key },
});
const lossy = () => cutover('l3', { partitionKey: ['a'], clusteringKey: ['c'] });
const jobFile = (document) =>
  cli.write(`${document.name}.yaml`, { ...document, connections: { ring: stack.cassandraUrl, lake: 'file:./lake' } });

beforeAll(async () => {
  await createReadings(keyspace);
  await createLossyTable(keyspace);
  temporal = new Client({ connection: await Connection.connect({ address: stack.temporalAddress }) });
});
afterAll(() => temporal.connection.close());

test('the printed lines, pasted into the job, give the recommended key, and Temporal sees no value', async () => {
  const document = cutover('readings_by_month', READINGS_KEY);
  const flags = ['--growth', '3', '--max-cells', '100'];
  const { code, stdout } = await cli.run(['analyze', jobFile(document), ...flags]);
  expect(code).toBe(0);
  expect(stdout).toContain('Table readings_by_month: 1,212 rows, from a full scan.');
  expect(stdout).toMatch(/^ +2 +51 +24 +24 +24 +73 +73 +73 /m);
  expect(stdout).toMatch(/^ +2 +~51 +~72 +~72 +~72 +~219 +~219 +~219 /m);
  expect(stdout).toContain(`Today's largest partition: array_id = ${ARRAYS[0]}, year = 2024, month = 3.`);
  expect(stdout).toContain('Not counted: 1 partition with only static values.');

  const { events } = await temporal.workflow.getHandle(`analyze/${document.name}`).fetchHistory();
  const results = events.flatMap((event) => event.activityTaskCompletedEventAttributes?.result.payloads ?? []);
  const history = results.map(({ data }) => Buffer.from(data).toString()).join();
  expect(history).toContain('month_hour');
  expect(history).not.toContain(ARRAYS[0]);

  const [, primaryKey, lines] = /Recommended: key \d+, (.*)\.\n.*\n\n((?: {2}.*\n)+)/.exec(stdout);
  const pasted = { ...document, cutover: { ...document.cutover, ...parse(`cutover:\n${lines}`).cutover } };
  const { json } = await cli.run(['analyze', jobFile(pasted), ...flags, '--json']);
  expect(json).toMatchObject({ status: 'completed', tables: [{ name: 'readings_by_month', read: 1212 }] });
  const [{ keys, recommendation }] = json.analysis.tables;
  expect(primaryKey).toBe('((array_id, month_hour, sensor), measured_at)');
  expect(keys[recommendation.key]).toMatchObject({ kind: 'job', primaryKey, fits: true, safety: 'safe' });
});

test('a share above the whole is bad usage', async () => {
  const { code, stderr } = await cli.run(['analyze', jobFile(lossy()), '--sample', '150%']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('expected a share')]);
});

test('a file is analysed from its export, under the key that its job gives it', async () => {
  const rows = Array.from({ length: 400 }, (_, id) => `${id},${id < 300 ? 'Oslo' : 'Lima'},2024-03-0${1 + (id % 4)}`);
  const from = cli.write('visits.csv', ['id,City Name,day', ...rows, '7,Oslo,2024-03-04', '8,,2024-03-01'].join('\n'));
  const table = { from, to: `${keyspace.name}.visits`, partitionKey: ['city_name'], clusteringKey: ['day', 'id'] };
  const document = { name: uniqueName('job'), source: 'source', staging: 'lake', target: 'ring', tables: [table] };
  await expect(runAnalysis(connections, { document })).rejects.toThrow(/Run `cassferry export` first/);
  await exportJob(connections, document);
  const found = await runAnalysis(connections, { document });
  expect(found.table).toMatchObject({ basis: 'export', rows: 402 });
  expect(found.table.recommendation).toBeUndefined();
  expect(found.key('today')).toBeUndefined();
  expect(found.key('job')).toMatchObject({ collisions: 1, nullKeys: 1, measured: { rows: { p50: 100, max: 301 } } });
  expect(found.key('((city_name, day_day), day, id)').measured).toMatchObject({ partitions: 8, rows: { max: 76 } });
});

test("a cutover's first step refuses a key that loses rows, whatever it is told to sample (L3)", async () => {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const taskQueue = uniqueName('first-step');
  const connection = await NativeConnection.connect({ address: stack.temporalAddress });
  const activities = Object.entries(analysisSteps).map(([name, step]) => [
    name,
    (input) => runDirectly<unknown>((task) => step(connections, input, task)),
  ]);
  const worker = await Worker.create({
    connection,
    taskQueue,
    workflowsPath: require.resolve('./first-step-workflow'),
    activities: Object.fromEntries(activities),
  });
  const run = (document) => {
    const job = parseCutoverJob({ ...document, options: { sample: 0.000001, maxCells: 1 } });
    return temporal.workflow.execute('firstStep', { taskQueue, workflowId: job.name, args: [job] });
  };
  const [refused, passed] = await worker
    .runUntil(Promise.allSettled([run(lossy()), run(cutover('l3', { partitionKey: ['b'], clusteringKey: ['a'] }))]))
    .finally(() => connection.close());
  const message = expect.stringContaining('1 row would collide with another, and 1 row would have a null key');
  expect(refused).toMatchObject({ reason: { cause: { type: 'RefusedError', message } } });
  expect(passed).toMatchObject({ value: { status: 'completed' } });
  const tables = await keyspace.query('SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?', [
    keyspace.name,
  ]);
  expect(tables.map((row) => row.table_name)).toEqual(['l3', 'readings_by_month']);
});
