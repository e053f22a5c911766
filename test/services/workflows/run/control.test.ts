import { setTimeout as sleep } from 'node:timers/promises';
import { findJob, JobError, RefusedError, startJob } from '../../../../client';
import type { Task } from '../../../../model/task/task';
import { withWorkflowWorker } from '../../../../workers/worker';
import { until } from '../../../support/until';
import { keepPacing, WorkflowHarness } from '../../../support/workflows/harness';
import { type StubSteps, stubSteps } from '../../../support/workflows/stub-steps';

const harness = new WorkflowHarness();

/** Chunks that run until the test lets them go. */
class LongChunks {
  rows = 0;
  isReleased = false;
  readonly tasks = new Set<Task>();

  steps(chunks: number): StubSteps {
    return {
      ...stubSteps(chunks),
      exportChunk: async (_, _step, task) => {
        this.tasks.add(task);
        task.advance({ rows: 7 });
        await keepPacing(
          task,
          () => this.isReleased,
          () => this.rows++,
        ).finally(() => this.tasks.delete(task));
        return { rows: 10, rejected: 0 };
      },
    };
  }

  get rates(): string {
    return [...this.tasks].map((task) => task.rate()).join();
  }

  async standStill(): Promise<boolean> {
    const before = this.rows;
    await sleep(300);
    return this.rows === before;
  }
}

let chunks: LongChunks;
beforeEach(() => {
  chunks = new LongChunks();
});

test('pauses inside running tasks, launches nothing meanwhile, and resumes', async () => {
  await harness.worker(chunks.steps(4));
  const job = await harness.start('exportTables', { defaults: { read: { concurrency: 2 } } });
  await until(async () => (await job.progress()).step.rowsDone === 14);

  await job.pause();
  await until(() => chunks.standStill());
  chunks.isReleased = true;
  expect(await chunks.standStill()).toBe(true);
  expect(await job.progress()).toMatchObject({
    status: 'paused',
    step: { name: 'export', tasksDone: 0, tasks: 4, rows: 40 },
  });
  expect(harness.log.of('exportChunk')).toHaveLength(2);

  await job.resume();
  expect(await job.result()).toMatchObject({ status: 'completed', tables: [{ read: 40 }] });
  await expect(job.pause()).rejects.toThrow(`Job ${harness.name} is not running.`);
});

test('gives up its slots during a long pause', async () => {
  await harness.worker(chunks.steps(2), { timing: { pauseMs: 100, retryMs: 100 } });
  const job = await harness.start('exportTables');
  await until(() => chunks.tasks.size === 2);
  await job.pause();
  await until(() => chunks.tasks.size === 0);
  expect((await job.progress()).retrying).toBeUndefined();
  chunks.isReleased = true;
  await job.resume();
  expect((await job.result()).status).toBe('completed');
  expect(harness.log.of('exportChunk')).toHaveLength(4);
});

test("shares the job's rate limit among the tasks of all workers, until throttle replaces or removes it", async () => {
  await harness.worker(chunks.steps(3), { slots: 1 });
  await harness.worker(chunks.steps(3), { slots: 2 });
  const job = await harness.start('exportTables', {
    defaults: { read: { rowsPerSecond: 90 }, write: { rowsPerSecond: 3 } },
  });
  await until(() => chunks.rates === '30,30,30');
  await job.update('throttle', 600);
  await until(() => chunks.rates === '200,200,200');
  expect((await job.progress()).rowsPerSecond).toBe(600);
  await job.throttle(0);
  await until(() => chunks.rates === ',,');

  for (const bad of [-1, 1.5, 'fast', null, undefined, { rows: 5 }])
    await expect(job.update('throttle', bad)).rejects.toThrow(/throttle takes a whole number/);
  await expect(job.update('retune', { tables: [{ read: { concurrency: 0 } }] })).rejects.toThrow(/retune takes/);
});

test('cancels running tasks, and keeps the counts so far', async () => {
  const steps = chunks.steps(3);
  await harness.worker({
    ...steps,
    exportChunk: (connections, step, task) =>
      (step.chunk === 0 ? stubSteps() : steps).exportChunk(connections, step, task),
  });
  const job = await harness.start('migrate');
  await until(async () => chunks.tasks.size === 2 && (await job.progress()).step.tasksDone === 1);
  await job.cancel();
  expect(await job.result()).toMatchObject({ status: 'cancelled', tables: [{ name: 'film', read: 10 }] });
  expect(chunks.tasks.size).toBe(0);
});

test('is watched, paused and cancelled after its command was interrupted', async () => {
  const worker = await harness.worker(chunks.steps(2));
  await harness.start('migrate');
  await until(() => chunks.tasks.size === 2);
  await worker.stop();

  const job = await findJob(harness.temporal.client, harness.name);
  if (!job) throw new Error('The job was not found.');
  const [paused, ended] = await withWorkflowWorker(harness.temporal, job.taskQueue, async () => {
    await job.pause();
    const progress = await job.progress();
    await job.cancel();
    return [progress, await job.result()];
  });
  expect([paused?.status, ended?.status]).toEqual(['paused', 'cancelled']);
});

test('attaches to a running job, and passes changed tuning on to it', async () => {
  await harness.worker(chunks.steps(5));
  const first = await harness.start('exportTables', { defaults: { read: { concurrency: 1 } } });
  await until(() => chunks.tasks.size === 1);
  const second = await harness.start('exportTables', { defaults: { read: { concurrency: 3, rowsPerSecond: 300 } } });
  expect([first.attached, second.attached, second.runId]).toEqual([false, true, first.runId]);
  await until(() => chunks.rates === '100,100,100');
  chunks.isReleased = true;
  expect((await second.result()).status).toBe('completed');
  expect(harness.log.peaks.exportChunk).toBe(3);
});

test('refuses another job, other connections or a colliding workflow under the same name', async () => {
  const { client } = harness.temporal;
  const first = await harness.start('migrate');
  await expect(harness.start('migrate', { tables: [{ from: 'actor' }] })).rejects.toThrow(/more than their tuning/);
  await expect(startJob(client, 'migrate', harness.document(), { taskQueue: 'other' })).rejects.toThrow(
    /other connections/,
  );
  await expect(harness.start('importTables')).rejects.toThrow(RefusedError);
  await expect(harness.start('migrate', { connections: {} })).rejects.toThrow(JobError);

  const fresh = await harness.start('migrate', { tables: [{ from: 'actor' }], options: { fresh: true } });
  expect(fresh.attached).toBe(false);
  expect((await first.result()).status).toBe('cancelled');
});

test('finds the running workflow of a name, else the latest', async () => {
  const { client } = harness.temporal;
  expect(await findJob(client, harness.name)).toBeUndefined();
  await harness.worker(chunks.steps(1));
  const exporting = await harness.start('exportTables');
  await (await harness.start('importTables')).result();
  expect((await findJob(client, harness.name))?.type).toBe('exportTables');
  chunks.isReleased = true;
  await exporting.result();
  expect((await findJob(client, harness.name))?.type).toBe('importTables');
});

test('shows the Temporal UI its progress, its messages and what each task is for', async () => {
  await harness.worker(chunks.steps(1));
  const job = await harness.start('migrate', { tables: [{ name: 'a|b', from: 'film' }] });
  await until(() => chunks.tasks.size === 1);
  type Metadata = {
    currentDetails: string;
    definition: { updateDefinitions: { name: string; description: string }[] };
  };
  const { currentDetails, definition } = await job.query<Metadata>('__temporal_workflow_metadata');
  expect(currentDetails).toMatch(/Stage: \*\*export\*\*, 0 of 1 task, .*- a\\\|b: 0 read.*Next:\*\* Import/s);
  expect(definition.updateDefinitions.find(({ name }) => name === 'throttle')?.description).toContain(
    '{"rowsPerSecond": 5000}',
  );
  const summaries = (await harness.histories(job)).flat().map((event) => String(event.userMetadata?.summary?.data));
  expect(summaries).toEqual(expect.arrayContaining([`"Migrate \`${harness.name}\`"`, '"a\\\\|b, chunk 0"']));
});
