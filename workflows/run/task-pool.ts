import { CancellationScope, condition, isCancellation } from '@temporalio/workflow';
import { SnapshotLostError } from '../../model/errors/errors';
import { failedWith } from './failures';

export interface PoolLimits {
  /** How many tasks may run at once, now. 0 holds the rest back. */
  size(): number;
  /** Whether to launch no more. */
  isClosed(): boolean;
}

/**
 * Launches tasks in order, a bounded number at a time, and returns or throws only when none is left running.
 * A failure cancels the others, except for a lost snapshot: what they finish may be kept under the next one.
 */
export async function runTaskPool(tasks: Iterable<() => Promise<void>>, rules: PoolLimits): Promise<void> {
  const scope = new CancellationScope();
  const failures: unknown[] = [];
  let running = 0;
  const isFatal = (error: unknown): boolean => !failedWith(error, SnapshotLostError);
  const fail = (error: unknown): void => {
    failures.push(error);
    if (isFatal(error) && !isCancellation(error)) scope.cancel();
  };
  const mustStop = (): boolean => failures.length > 0 || rules.isClosed();

  const launchAll = async (): Promise<void> => {
    for (const task of tasks) {
      await condition(() => mustStop() || running < rules.size());
      if (mustStop()) return;
      running++;
      void task()
        .catch(fail)
        .finally(() => running--);
    }
  };
  await scope.run(launchAll).catch(fail);
  await CancellationScope.nonCancellable(() => condition(() => running === 0));
  if (failures.length > 0) throw failures.find(isFatal) ?? failures[0];
}
