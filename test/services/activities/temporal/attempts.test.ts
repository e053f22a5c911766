import { setTimeout as sleep } from 'node:timers/promises';
import { JobError, RefusedError, TransientError } from '../../../../model/errors/errors';
import { until } from '../../../support/until';
import { keepPacing, PASSWORD, WorkflowHarness } from '../../../support/workflows/harness';
import { stubSteps } from '../../../support/workflows/stub-steps';

const harness = new WorkflowHarness();
const CHUNK = { rows: 10, rejected: 0 };

test('tries a step again as often as the type of its error allows', async () => {
  const errors: Record<string, Error> = {
    setting: new JobError('a bad setting.'),
    column: new RefusedError('no such column.'),
    timeout: new TransientError('timed out.'),
    bug: new TypeError('a bug'),
  };
  const attempts: Record<string, number> = {};
  await harness.worker({
    ...stubSteps(),
    async exportChunk(_, { table: { name } }) {
      attempts[name] = (attempts[name] ?? 0) + 1;
      if (attempts[name] < 5) throw errors[name];
      return CHUNK;
    },
  });
  const results = await Promise.all(
    Object.keys(errors).map(async (from) =>
      (await harness.start('exportTables', { name: `${harness.name}-${from}`, tables: [{ from }] })).result(),
    ),
  );
  expect(attempts).toEqual({ setting: 1, column: 1, timeout: 5, bug: 3 });
  expect(results.map(({ error }) => error)).toEqual([
    { type: 'JobError', message: 'Table setting: a bad setting. (chunk 0)' },
    { type: 'RefusedError', message: 'Table column: no such column. (chunk 0)' },
    undefined,
    { type: 'UnexpectedError', message: expect.stringContaining('Table bug: a bug. It was tried 3 times.') },
  ]);
});

test('does not keep trying a host that cannot be reached at the start', async () => {
  await harness.worker({ ...stubSteps(), prepareJob: () => Promise.reject(new TransientError('db is unreachable.')) });
  expect((await (await harness.start('migrate')).result()).error?.message).toBe('db is unreachable.');
  expect(harness.log.of('prepareJob')).toHaveLength(2);
});

test('passes the checkpoint to the next attempt, and resets the count of failures when it moves', async () => {
  const seen: unknown[] = [];
  await harness.worker({
    ...stubSteps(),
    async exportChunk(_, _step, task) {
      seen.push([task.checkpoint, task.isRetry]);
      if (task.checkpoint === 400) return CHUNK;
      task.advance({ checkpoint: (task.checkpoint ?? 0) + 100 });
      task.advance();
      throw new Error('again');
    },
  });
  expect((await (await harness.start('exportTables')).result()).status).toBe('completed');
  expect(seen).toEqual([[undefined, false], ...[100, 200, 300, 400].map((checkpoint) => [checkpoint, true])]);
});

test('does not count the attempts of workers that were stopped', async () => {
  const checkpoints: unknown[] = [];
  const steps = stubSteps();
  steps.exportChunk = async (_, _step, task) => {
    checkpoints.push(task.checkpoint);
    task.advance({ checkpoint: 5 });
    if (checkpoints.length <= 2) await keepPacing(task, () => false);
    if (checkpoints.length <= 4) throw new Error('a real failure');
    return CHUNK;
  };
  const job = await harness.start('exportTables');
  for (const attempts of [1, 2]) {
    const worker = await harness.worker(steps);
    await until(() => checkpoints.length === attempts);
    await worker.stop();
  }
  await harness.worker(steps);
  expect((await job.result()).status).toBe('completed');
  expect(checkpoints).toEqual([undefined, 5, 5, 5, 5]);
});

test('aborts a task that has stalled, even one that ignores its signal, but not one that waits', async () => {
  const signals: AbortSignal[] = [];
  await harness.worker(
    {
      ...stubSteps(),
      exportChunk: (_, _step, task) => task.waitFor(sleep(600, CHUNK)),
      sealTable: (_, _step, task) => new Promise(() => signals.push(task.signal)),
    },
    { timing: { stallMs: 150 } },
  );
  const { error } = await (await harness.start('exportTables')).result();
  expect(error?.message).toMatch(/^Table film: No rows have moved/);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
  expect(harness.log.of('exportChunk')).toHaveLength(1);
});

test('keeps passwords, causes and stacks out of the history', async () => {
  const thrown = new Error(`postgres://app:${PASSWORD}@db is down`, { cause: new Error('the-row-value') });
  await harness.worker({ ...stubSteps(), exportChunk: () => Promise.reject(thrown) });
  const job = await harness.start('exportTables');
  await job.result();
  const events = (await harness.histories(job)).flat();
  const history = JSON.stringify(events, (key, value) =>
    key === 'data' ? Buffer.from(value, 'base64').toString() : value,
  );
  expect(history).toContain('app:***@db is down');
  expect(history).toContain('shop.film');
  for (const secret of [PASSWORD, 'the-row-value', '    at ']) expect(history).not.toContain(secret);
});
