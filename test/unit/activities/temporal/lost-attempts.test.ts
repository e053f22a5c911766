import type { Client } from '@temporalio/client';
import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import type { Connections } from '../../../../activities/context/connections';
import { asActivities } from '../../../../activities/temporal/activities';
import { TransientError } from '../../../../model/errors/errors';
import type { Task } from '../../../../model/task/task';
import type { Heartbeat } from '../../../../model/workflow/protocol';

/** One attempt as the server would hand it out. A worker's death leaves nothing but a higher number. */
async function attempt(
  number: number,
  heartbeatDetails: Heartbeat | undefined,
  work: (task: Task) => unknown,
  heartbeatTimeoutMs?: number,
) {
  const connections = { scrub: (text: string) => text } as Connections;
  const host = { connections, client: {} as Client, identity: 'test', shutdownSignal: new AbortController().signal };
  const { default: step } = asActivities(() => async (_, _input, task) => work(task), {
    ...host,
    timing: { heartbeatMs: 1 },
  });
  const environment = new MockActivityEnvironment(
    { activityType: 'step', attempt: number, heartbeatDetails, heartbeatTimeoutMs },
    { logger: new DefaultLogger('ERROR') },
  );
  const heartbeats: Heartbeat[] = [];
  environment.on('heartbeat', (heartbeat) => heartbeats.push(heartbeat as Heartbeat));
  const outcome = await environment.run(async () => step({})).catch((error: unknown) => error);
  return { outcome, heartbeat: heartbeats.at(-1) };
}

const succeed = (): string => 'done';
const refusal = { nonRetryable: true, message: expect.stringMatching(/^10 workers in a row died .* lower --slots/) };

test('a task that has crashed ten workers is not run again', async () => {
  expect((await attempt(10, undefined, succeed)).outcome).toBe('done');
  const work = jest.fn();
  expect((await attempt(11, undefined, work)).outcome).toMatchObject(refusal);
  expect(work).not.toHaveBeenCalled();
});

test.each([
  ['reports a failure', () => Promise.reject(new TransientError('timed out'))],
  [
    'moves the checkpoint',
    (task: Task) => {
      task.advance({ checkpoint: 1 });
      return new Promise((resolve) => setTimeout(resolve, 20));
    },
  ],
])('the count starts again after an attempt that %s', async (_, work) => {
  const { heartbeat } = await attempt(8, undefined, work);
  expect((await attempt(18, heartbeat, succeed)).outcome).toBe('done');
  expect((await attempt(19, heartbeat, succeed)).outcome).toMatchObject(refusal);
});

test('an attempt that was frozen past its heartbeat is aborted before it can do anything more', async () => {
  const freeze = (task: Task): void => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    task.signal.throwIfAborted();
  };
  expect((await attempt(1, undefined, freeze, 60_000)).outcome).toBeUndefined();
  expect((await attempt(1, undefined, freeze, 50)).outcome).toMatchObject({ type: 'Interrupted', nonRetryable: false });
});
