import { findJob, JobHandle, startJob } from '../../../../client';
import { describeWorkflow, pendingTasks } from '../../../../client/description';
import { RefusedError, TransientError } from '../../../../model/errors/errors';
import type { Task } from '../../../../model/task/task';
import { withWorkflowWorker } from '../../../../workers/worker';
import { until } from '../../../support/until';
import { keepPacing, WorkflowHarness } from '../../../support/workflows/harness';
import { type StubSteps, stubSteps } from '../../../support/workflows/stub-steps';

const harness = new WorkflowHarness();
const OFTEN = { timing: { signalMs: 100 } };
const NEVER = { timing: { signalMs: 3_600_000 } };
const ROWS = 1_000_000;

/** One long part, of which every tenth row has expired. */
class LongPart {
  rows = 0;
  task: Task | undefined;
  failure: Error | undefined;

  readonly steps: StubSteps = {
    ...stubSteps(),
    prepareJob: async (...input) => ({
      ...(await stubSteps().prepareJob(...input)),
      exported: [{ name: 'film', rows: ROWS, rejected: 0, warnings: [] }],
    }),
    importPart: async (_, _step, task) => {
      this.task = task;
      this.rows = task.checkpoint ?? 0;
      const onRow = (): void => {
        this.rows += 10;
        task.advance({ rows: this.rows, written: this.written, checkpoint: 10 });
      };
      await keepPacing(task, () => this.failure !== undefined, onRow).finally(() => (this.task = undefined));
      const { failure } = this;
      this.failure = undefined;
      throw failure;
    },
  };

  get written(): number {
    return (this.rows / 10) * 9;
  }
}

let part: LongPart;
beforeEach(() => {
  part = new LongPart();
});

const detailsOf = async (job: JobHandle): Promise<string> =>
  (await job.query<{ currentDetails: string }>('__temporal_workflow_metadata')).currentDetails;
const figure = (details: string, pattern: RegExp): number =>
  Number(pattern.exec(details)?.[1].replaceAll(',', '') ?? 0);
const heartbeatRows = async (job: JobHandle): Promise<number> =>
  pendingTasks(await describeWorkflow(harness.temporal.client, job.workflowId))[0]?.heartbeat?.rows ?? 0;

test("the UI's details follow a long task with rows, rate, limit and time left, and a retry takes nothing back", async () => {
  await harness.worker(part.steps, OFTEN);
  const job = await harness.start('importTables', { defaults: { write: { rowsPerSecond: 150 } } });
  const [shown, written, asked] = [[], [], []];
  let details = '';
  const look = async (): Promise<number> => {
    details = await detailsOf(job);
    written.push(figure(details, /([\d,]+) written/));
    asked.push((await job.progress()).step.rowsDone);
    return shown.at(shown.push(figure(details, /([\d,]+) of 1,000,000 rows/)) - 1);
  };
  await until(async () => (await look()) > 0 && /left/.test(details));
  expect(details).toMatch(/is running.*0 of 1 task.*\d rows\/s.*limit 150\/s, \d.* left\./);
  expect(written.at(-1)).toBe(shown.at(-1) * 0.9);

  const before = shown.at(-1);
  part.failure = new TransientError('timed out');
  await until(async () => (await look()) > before && harness.log.of('importPart').length > 1 && part.rows > before);
  for (const series of [shown, written, asked]) expect(series).toEqual([...series].sort((a, b) => a - b));
  expect(part.task.earlierAttempts).toEqual([expect.objectContaining({ rows: expect.any(Number) })]);
});

test.each(['cancelled', 'failed'])('a job that is %s counts what its unfinished part wrote', async (status) => {
  await harness.worker(part.steps, NEVER);
  const job = await harness.start('importTables');
  await until(() => part.rows > 100);
  if (status === 'failed') part.failure = new RefusedError('No more.');
  else await harness.temporal.client.workflow.getHandle(job.workflowId).cancel();
  const result = await job.result();
  expect(result).toMatchObject({ status, tables: [{ read: ROWS, written: part.written }] });
  expect((await job.progress()).step.rowsDone).toBe(part.rows);
});

test('so does one that is cancelled after its worker has stopped', async () => {
  const worker = await harness.worker(part.steps, NEVER);
  const job = await harness.start('importTables');
  await until(() => part.rows > 100);
  await worker.stop();
  const result = await withWorkflowWorker(harness.temporal, job.taskQueue, () => job.cancel().then(() => job.result()));
  expect(result).toMatchObject({ status: 'cancelled', tables: [{ written: part.written }] });
});

test('counts that are malformed, or of no running task, change nothing', async () => {
  await harness.worker(part.steps, NEVER);
  const job = await harness.start('importTables');
  await until(() => part.task !== undefined);
  const handle = harness.temporal.client.workflow.getHandle(job.workflowId);
  for (const junk of [
    null,
    'x',
    [null, { task: 'importPart film 0', rows: '5' }, { task: 'importPart film 7', rows: 5 }],
  ])
    await handle.signal('taskCounts', junk);
  expect(await handle.query('progress')).toMatchObject({ step: { rowsDone: 0 } });
});

test("the UI's Pause button on an activity shows as a pause, and resume undoes it", async () => {
  await harness.worker(part.steps, OFTEN);
  const job = await harness.start('importTables');
  await until(async () => (await heartbeatRows(job)) > 0);
  const { client, namespace } = harness.temporal;
  await client.workflowService.pauseActivity({
    namespace,
    execution: { workflowId: job.workflowId },
    type: 'importPart',
  });
  await until(async () => !part.task && /is paused.*1 task paused in Temporal/s.test(await detailsOf(job)));
  expect(await job.progress()).toMatchObject({ status: 'paused', pausedTasks: 1 });
  expect((await job.progress()).retrying).toBeUndefined();

  await job.resume();
  await until(async () => part.task !== undefined && /is running/.test(await detailsOf(job)));
});

test('a job that was started under another workflow ID is found by its name, and is not started twice', async () => {
  await harness.worker(part.steps);
  const { client } = harness.temporal;
  const workflowId = `importTables/${harness.name}-copied`;
  await client.workflow.start('importTables', { workflowId, taskQueue: harness.name, args: [harness.document()] });
  await until(async () => part.task !== undefined && (await findJob(client, harness.name)) !== undefined);
  expect(await findJob(client, `${harness.name}-copied`)).toBeUndefined();
  expect(await harness.start('importTables')).toMatchObject({ workflowId, attached: true });
  await expect(startJob(client, 'migrate', harness.document())).rejects.toThrow(`still running as ${workflowId}`);

  const job = await findJob(client, harness.name);
  expect(await detailsOf(job)).toMatch(/Warning:.* The workflow ID names another job/);
  await job.cancel();
  await job.result();
  expect(await (await findJob(client, harness.name)).progress()).toMatchObject({
    job: harness.name,
    status: 'cancelled',
  });
});

test('the result and the details of a verification start with what differs', async () => {
  const counts = { missing: 0, extra: 101, different: 0 };
  await harness.worker({
    ...stubSteps(),
    sealVerify: async () => ({ name: 'film', counts, passed: true, warnings: [] }),
  });
  const job = await harness.start('verifyTables');
  const verdict = /^The target differs.*101 extra rows.* `cassferry verify JOB --delete-extra shop.film` to/;
  expect(Object.entries(await job.result())[0]).toEqual(['verdict', expect.stringMatching(verdict)]);
  expect(await detailsOf(job)).toMatch(verdict);
});

test('a worker that is alive is waited for, however late it answers', async () => {
  await harness.worker(part.steps);
  const started = await harness.start('importTables');
  await until(() => part.task !== undefined);
  const { client } = harness.temporal;
  const withDeadline = client.withDeadline.bind(client);
  // A starved worker cannot be had on demand, so the first two deadlines have passed at once.
  let late = 2;
  const slow = Object.assign(Object.create(client), {
    withDeadline: (deadline: number, work) => withDeadline(late-- > 0 ? Date.now() : deadline, work),
  });
  expect(await new JobHandle(slow, started).progress()).toMatchObject({ status: 'running' });
  expect(late).toBeLessThan(0);
});
