import { CancellationScope, condition, isCancellation } from '@temporalio/workflow';
import { SnapshotLostError } from '../../model/errors/errors';
import { failedWith } from './failures';

interface PoolLimits {
  /** How many tasks may run at once, now. With 0, no task starts. */
  size(): number;
  /** Whether to start no more tasks. */
  isClosed(): boolean;
}

/**
 * Starts tasks in order, a limited number at a time, and returns or throws only when none is left running.
 * A failure cancels the others, except for a lost snapshot: what they finish may be kept under the next one.
 */
export async function runTaskPool(tasks: Iterable<() => Promise<void>>, limits: PoolLimits): Promise<void> {
  const scope = new CancellationScope();
  const failures: unknown[] = [];
  let running = 0;
  const isFatal = (error: unknown): boolean => !failedWith(error, SnapshotLostError);
  const fail = (error: unknown): void => {
    failures.push(error);
    if (isFatal(error) && !isCancellation(error)) scope.cancel();
  };
  const mustStop = (): boolean => failures.length > 0 || limits.isClosed();

  const startAll = async (): Promise<void> => {
    for (const task of tasks) {
      await condition(() => mustStop() || running < limits.size());
      if (mustStop()) return;
      running++;
      void task()
        .catch(fail)
        .finally(() => running--);
    }
  };
  await scope.run(startAll).catch(fail);
  await CancellationScope.nonCancellable(() => condition(() => running === 0));
  if (failures.length > 0) throw failures.find(isFatal) ?? failures[0];
}
