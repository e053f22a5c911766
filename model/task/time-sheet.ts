import { performance } from 'node:perf_hooks';

/** `held` is a pause or a rate limit, and `interrupted` an attempt that left only its checkpoint. */
export const TIME_USES = ['source', 'staging', 'target', 'held', 'worker', 'interrupted'] as const;
export type TimeUse = (typeof TIME_USES)[number];
/** Milliseconds, which add up to the task's wall time. */
export type TimeSpent = Partial<Record<TimeUse, number>>;

/**
 * Where one task's wall time goes. A call counts as waiting only while the process's event loop is idle.
 * The rest is the worker's: it was running a driver, this task or another.
 */
export class TimeSheet {
  #spent: TimeSpent = {};
  #use: TimeUse = 'worker';
  #at = performance.now();
  #idleAt = performance.nodeTiming.idleTime;

  switchTo(use: TimeUse): void {
    const [at, idleAt] = [performance.now(), performance.nodeTiming.idleTime];
    const elapsed = at - this.#at;
    const waited = Math.min(elapsed, idleAt - this.#idleAt);
    this.#spent[this.#use] = (this.#spent[this.#use] ?? 0) + waited;
    this.#spent.worker = (this.#spent.worker ?? 0) + elapsed - waited;
    this.#use = use;
    this.#at = at;
    this.#idleAt = idleAt;
  }

  /** Calls may nest, and must not overlap. */
  async during<T>(use: TimeUse, work: () => Promise<T>): Promise<T> {
    const outer = this.#use;
    this.switchTo(use);
    try {
      return await work();
    } finally {
      this.switchTo(outer);
    }
  }

  /** The time since the last call. */
  take(): TimeSpent {
    this.switchTo(this.#use);
    const spent = Object.entries(this.#spent).map(([use, milliseconds]) => [use, Math.round(milliseconds)]);
    this.#spent = {};
    return Object.fromEntries(spent);
  }
}
