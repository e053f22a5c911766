import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until something holds. The test's own timeout ends a wait in vain. */
export async function until(holds: () => unknown): Promise<void> {
  while (!(await holds())) await sleep(20);
}
