import { setTimeout as sleep } from 'node:timers/promises';
import type { Task } from '../../../model/task/task';
import { isTransient } from '../cql/errors';
import type { Cluster } from './cluster';

/** After this, the activity fails and Temporal's own retries take over. */
const PATIENCE_MS = 45_000;

/** Tries again after a timeout, an overload or a lost connection, ever more slowly. Other errors pass as they are. */
export async function withRetry<T>(
  cluster: Cluster,
  task: Task,
  request: (isRepeat: boolean) => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let failures = 0; ; failures++) {
    task.signal.throwIfAborted();
    try {
      return await request(failures > 0);
    } catch (error) {
      if (!isTransient(error) || error instanceof TypeError || error instanceof RangeError) throw error;
      if (Date.now() > deadline) throw cluster.failure(error);
      await sleep(Math.min(25 * 2 ** failures, 3000) * (0.5 + Math.random()));
    }
  }
}
