import { setTimeout as sleep } from 'node:timers/promises';
import { type BackOff, backOffDelay } from '../../../model/concurrency/back-off';
import type { Task } from '../../../model/task/task';
import { isTransient } from '../cql/errors';
import type { Cluster } from './cluster';

/** After this, the activity fails and Temporal's own retries take over. */
const RETRY_TIMEOUT_MS = 45_000;
const BACK_OFF: BackOff = { firstMs: 25, maxMs: 3000, jitter: 0.5 };

/** Retries with back-off after a timeout, an overload or a lost connection. Other errors are thrown unchanged. */
export async function withRetry<T>(
  cluster: Cluster,
  task: Task,
  request: (isRetry: boolean) => Promise<T>,
): Promise<T> {
  const deadline = Date.now() + RETRY_TIMEOUT_MS;
  for (let failures = 0; ; failures++) {
    task.signal.throwIfAborted();
    try {
      return await request(failures > 0);
    } catch (error) {
      if (!isTransient(error) || error instanceof TypeError || error instanceof RangeError) throw error;
      if (Date.now() > deadline) throw cluster.failure(error);
      await sleep(backOffDelay(BACK_OFF, failures));
    }
  }
}
