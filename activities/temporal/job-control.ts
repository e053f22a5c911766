import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Description,
  describeWorkflow,
  isPaused,
  isRunning,
  memoOf,
  pendingTasks,
} from '../../client/description';
import type { Execution } from '../../model/task/task';
import { capOf, type Direction, type JobMemo } from '../../model/workflow/protocol';
import { CountsSignal, type SignalOptions } from './counts-signal';
import { RateLimit } from './rate-limit';

const DESCRIBE_MS = 5000;
/** A waiting task looks this often for a change. */
const LOOK_MS = 100;

export interface JobControlOptions extends SignalOptions {
  readonly pollMs: number;
}

/** What one job asks of its tasks in this worker: whether to pause, and how fast to go. They share one poll. */
export class JobControl {
  readonly countsSignal: CountsSignal;
  readonly #watcher: JobControlOptions;
  readonly #workflowId: string;
  readonly #limit = new RateLimit();
  #memo: JobMemo = {};
  /** The paced tasks that are running, here and in other workers. */
  #ownTasks = 0;
  #otherTasks = 0;
  #polledAt = Number.NEGATIVE_INFINITY;
  #polling: Promise<void> | undefined;

  constructor(watcher: JobControlOptions, workflowId: string) {
    this.#watcher = watcher;
    this.#workflowId = workflowId;
    this.countsSignal = new CountsSignal(watcher, workflowId);
  }

  get isPaused(): boolean {
    return this.#memo.paused === true;
  }

  /** Counts a paced task in, and gives the function that counts it out. */
  join(): () => void {
    this.#ownTasks++;
    return () => void this.#ownTasks--;
  }

  /** The rows a second of one task. */
  taskRate(side: Direction): number | undefined {
    const cap = capOf(this.#memo, side);
    return cap && cap / (Math.max(1, this.#ownTasks) + this.#otherTasks);
  }

  /** Waits for the end of a pause, and then for these rows' turn. */
  async pace(rows: number, side: Direction | undefined, signal: AbortSignal): Promise<void> {
    let place: number | undefined;
    for (;;) {
      signal.throwIfAborted();
      void this.refresh();
      const now = performance.now();
      let delay = LOOK_MS;
      if (!this.isPaused) {
        if (side === undefined || rows === 0) return;
        const rate = this.taskRate(side);
        this.#limit.setRate(rate && rate * Math.max(1, this.#ownTasks), now);
        place ??= this.#limit.reserve(rows, now);
        delay = this.#limit.delay(place, now);
        if (delay === 0) return;
      }
      await sleep(Math.min(delay, LOOK_MS));
    }
  }

  /** Reads the memo, unless that was just done. While Temporal is out of reach, the last orders hold. */
  refresh(): Promise<void> {
    if (this.#polling) return this.#polling;
    if (performance.now() - this.#polledAt < this.#watcher.pollMs) return Promise.resolve();
    this.#polling = this.#describe()
      .then((description) => this.#learn(description))
      .catch(() => {})
      .finally(() => {
        this.#polledAt = performance.now();
        this.#polling = undefined;
      });
    return this.#polling;
  }

  async isRunning(): Promise<boolean> {
    return isRunning(await this.#describe());
  }

  async isOtherRunning({ workflowId, runId }: Execution): Promise<boolean | undefined> {
    const description = await this.#describe(workflowId, runId);
    return description && description.status.name !== 'CONTINUED_AS_NEW' && isRunning(description);
  }

  #describe(workflowId = this.#workflowId, runId?: string): Promise<Description | undefined> {
    const { client } = this.#watcher;
    return client.withDeadline(Date.now() + DESCRIBE_MS, () => describeWorkflow(client, workflowId, runId));
  }

  #learn(description: Description | undefined): void {
    this.#memo = { ...memoOf(description), paused: isPaused(description) };
    this.#otherTasks = pendingTasks(description).filter(
      ({ worker, heartbeat }) => heartbeat?.paced && worker !== undefined && worker !== this.#watcher.identity,
    ).length;
  }
}
