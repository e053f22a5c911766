/** Whether a task queue has a worker. The server keeps listing one that was killed. */
import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import { codeOf } from '../model/errors/errors';
import { type Description, pendingTasks } from './description';

/** `TASK_QUEUE_TYPE_ACTIVITY`. Importing the enum would load every protobuf type. */
const ACTIVITY_QUEUE = 2;
/** An idle worker polls again every minute, and the server lists a dead one for five. */
const RECENT_MS = 75_000;
/** A worker with a free slot takes a task at once. */
const UNTAKEN_MS = 15_000;

/** A new identity for a worker in this process. The rate limit uses it to tell workers apart. */
export function workerIdentity(): string {
  return `${process.pid}@${machine()}/${crypto.randomUUID().slice(0, 8)}`;
}

/** Containers can share a host name and process IDs, but not a PID namespace too. */
function machine(): string {
  try {
    const scope = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + readlinkSync('/proc/self/ns/pid');
    return `${hostname()}/${createHash('sha256').update(scope).digest('hex').slice(0, 6)}`;
  } catch {
    return hostname();
  }
}

/** Undefined for a worker on another machine. */
function isAlive(identity: string): boolean | undefined {
  const [, pid, host] = /^(\d+)@(.*)\/\w+$/.exec(identity) ?? [];
  if (host !== machine()) return undefined;
  try {
    return process.kill(Number(pid), 0) && !isZombie(Number(pid));
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** A process that has exited but has not been reaped still accepts signals. */
function isZombie(pid: number): boolean {
  try {
    return /^State:\s+[ZX]/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

async function pollersOf(client: Client, taskQueue: string): Promise<{ identity: string; polledAt: number }[]> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: ACTIVITY_QUEUE,
  });
  return pollers.map(({ identity, lastAccessTime }) => ({
    identity: identity ?? '',
    polledAt: Number(lastAccessTime?.seconds) * 1000,
  }));
}

/** Whether a process on this machine serves the job, however slowly. */
export async function hasLocalWorker(client: Client, description: Description): Promise<boolean> {
  const pollers = await pollersOf(client, description.taskQueue);
  const identities = [
    ...pollers.map(({ identity }) => identity),
    ...pendingTasks(description).map((task) => task.worker),
  ];
  return identities.some((identity) => identity !== undefined && isAlive(identity));
}

/** Whether a worker polls for the job's tasks, or is running one. */
export async function hasActiveWorker(client: Client, description: Description): Promise<boolean> {
  const tasks = pendingTasks(description);
  if (tasks.some(({ worker }) => worker !== undefined && isAlive(worker) !== false)) return true;
  const now = Date.now();
  const workflowTaskAt = Number(description.raw.pendingWorkflowTask?.originalScheduledTime?.seconds) * 1000;
  const isOverdue = [workflowTaskAt, ...tasks.map(({ queuedAt }) => queuedAt)].some(
    (since = now) => now - since > UNTAKEN_MS,
  );
  return (await pollersOf(client, description.taskQueue)).some(
    ({ identity, polledAt }) => isAlive(identity) ?? (now - polledAt < RECENT_MS && !isOverdue),
  );
}
