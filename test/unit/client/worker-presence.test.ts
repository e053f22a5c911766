import { spawnSync } from 'node:child_process';
import type { Client } from '@temporalio/client';
import type { Description } from '../../../client/description';
import { hasActiveWorker, workerIdentity } from '../../../client/workers';

const ago = (seconds: number) => ({ seconds: Date.now() / 1000 - seconds });
const killed = workerIdentity().replace(/^\d+/, String(spawnSync('true').pid));
const REMOTE = '7@elsewhere/abcdef/01234567';

// The server's answers are made up, since a test has no second machine.
test.each([
  ['a worker here that was killed a moment ago', killed, 1, { state: 2, lastWorkerIdentity: killed }, false],
  ['a worker here that is too slow to poll', workerIdentity(), 200, { state: 1, scheduledTime: ago(60) }, true],
  ['a remote worker that runs a task', REMOTE, 200, { state: 2, lastWorkerIdentity: REMOTE }, true],
  ['a remote worker that polls', REMOTE, 30, { state: 1, scheduledTime: ago(1) }, true],
  ['a remote worker that leaves a task untaken', REMOTE, 30, { state: 1, scheduledTime: ago(25) }, false],
])('%s', async (_, identity, polledSecondsAgo, task, served) => {
  const pollers = [{ identity, lastAccessTime: ago(polledSecondsAgo) }];
  const client = { options: {}, workflowService: { describeTaskQueue: async () => ({ pollers }) } };
  const description = { raw: { pendingActivities: [task] } };
  expect(await hasActiveWorker(client as unknown as Client, description as Description)).toBe(served);
});
