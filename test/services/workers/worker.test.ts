import { freePort } from '../../../connectors/host/ports';
import { TransientError } from '../../../model/errors/errors';
import { connectTemporal } from '../../../workers/temporal-service';
import { stack } from '../../support/stack';
import { until } from '../../support/until';
import { keepPacing, PASSWORD, WorkflowHarness } from '../../support/workflows/harness';
import { stubSteps } from '../../support/workflows/stub-steps';

const harness = new WorkflowHarness();
// The first worker of a process decides how all of them log, so each test starts with `listen` and JSON logs.
const lines: string[] = [];
beforeAll(() => void jest.spyOn(process.stderr, 'write').mockImplementation((line) => lines.push(String(line)) > 0));
afterAll(() => void jest.restoreAllMocks());

test('serves health and metrics, logs JSON, and lets its running task finish when it stops', async () => {
  let isReleased = false;
  const steps = stubSteps();
  steps.exportChunk = async (_, _step, task) => {
    if (!task.isRetry) throw new TransientError(`${PASSWORD} timed out.`);
    await task.pace(10);
    task.advance({ rows: 10, bytes: 2048 });
    return { rows: 8, rejected: 2 };
  };
  steps.sealTable = (_, _step, task) => keepPacing(task, () => isReleased);
  const worker = await harness.worker(steps, { listen: '0', log: 'json' });
  const get = (path: string): Promise<Response> => fetch(`http://127.0.0.1:${worker.port}${path}`);
  const job = await harness.start('exportTables');
  await until(() => harness.log.running('sealTable') === 1);

  expect([(await get('/healthz')).status, (await get('/other')).status]).toEqual([200, 404]);
  const metrics = await (await get('/metrics')).text();
  const counts = {
    rows_total: 10,
    bytes_total: 2048,
    rejected_rows_total: 2,
    retries_total: 1,
    step_milliseconds_count: 1,
  };
  for (const [name, count] of Object.entries(counts))
    expect(metrics).toMatch(new RegExp(`^cassferry_${name}\\{.*exportChunk.*\\} ${count}$`, 'm'));
  expect(metrics).toMatch(/^cassferry_step_milliseconds_bucket.*le="3600000"/m);

  const stopping = worker.stop(60);
  await until(async () => (await get('/healthz')).status === 503);
  isReleased = true;
  await stopping;
  await harness.worker(steps);
  expect((await job.result()).status).toBe('completed');
  expect(harness.log.of('sealTable')).toHaveLength(1);

  expect(lines.map((line) => JSON.parse(line))).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        level: 'info',
        message: 'Step finished',
        table: 'film',
        chunk: 0,
        workflowId: job.workflowId,
      }),
      expect.objectContaining({ level: 'warn', error: 'Table film: *** timed out.' }),
    ]),
  );
});

test('refuses a bad or a taken address to listen on', async () => {
  await expect(harness.worker(stubSteps(), { listen: 'everywhere', log: 'json' })).rejects.toThrow(
    '--listen must be PORT or HOST:PORT',
  );
  const { port } = await harness.worker(stubSteps(), { listen: '127.0.0.1:0', log: 'json' });
  await expect(harness.worker(stubSteps(), { listen: `${port}`, log: 'json' })).rejects.toThrow(
    `Cannot listen on ${port}`,
  );
});

test('names a Temporal that cannot be reached, and a namespace that is not there', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  await expect(connectTemporal({ connectionOptions: { address } })).rejects.toThrow(
    `Temporal at ${address} cannot be used`,
  );
  await expect(
    connectTemporal({ connectionOptions: { address: stack.temporalAddress }, namespace: 'absent' }),
  ).rejects.toThrow(/absent.*TEMPORAL_NAMESPACE/);
});
