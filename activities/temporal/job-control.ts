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
import { type Direction, type JobMemo, rateLimitOf } from '../../model/workflow/protocol';
import { type ControlOptions, CountsSignal } from './counts-signal';
import { RateLimit } from './rate-limit';

const DESCRIBE_MS = 5000;
/** A waiting task checks this often for a change. */
const RECHECK_MS = 100;

/** The pause state and the rate limit of one job's tasks in this worker. They share one poll of the memo. */
export class JobControl {
  readonly countsSignal: CountsSignal;
  readonly #limit = new RateLimit();
  #memo: JobMemo = {};
  /** The throttled tasks that are running, here and in other workers. */
  #ownTasks = 0;
  #otherTasks = 0;
  #polledAt = Number.NEGATIVE_INFINITY;
  #polling: Promise<void> | undefined;

  constructor(
    private readonly options: ControlOptions,
    private readonly workflowId: string,
  ) {
    this.countsSignal = new CountsSignal(options, workflowId);
  }

  get isPaused(): boolean {
    return this.#memo.paused === true;
  }

  /** Registers a throttled task, and returns the function that unregisters it. */
  register(): () => void {
    this.#ownTasks++;
    return () => void this.#ownTasks--;
  }

  /** The rows per second of one task. */
  taskRate(direction: Direction): number | undefined {
    const limit = rateLimitOf(this.#memo, direction);
    return limit && limit / (Math.max(1, this.#ownTasks) + this.#otherTasks);
  }

  /** Waits for the end of a pause, and then until the rate limit allows these rows. */
  async pace(rows: number, direction: Direction | undefined, signal: AbortSignal): Promise<void> {
    let position: number | undefined;
    for (;;) {
      signal.throwIfAborted();
      void this.refresh();
      const now = performance.now();
      let delay = RECHECK_MS;
      if (!this.isPaused) {
        if (direction === undefined || rows === 0) return;
        const rate = this.taskRate(direction);
        this.#limit.setRate(rate && rate * Math.max(1, this.#ownTasks), now);
        position ??= this.#limit.reserve(rows, now);
        delay = this.#limit.delay(position, now);
        if (delay === 0) return;
      }
      await sleep(Math.min(delay, RECHECK_MS));
    }
  }

  /** Reads the memo, unless that was just done. While Temporal is unreachable, the last values apply. */
  refresh(): Promise<void> {
    if (this.#polling) return this.#polling;
    if (performance.now() - this.#polledAt < this.options.pollMs) return Promise.resolve();
    this.#polling = this.#describe()
      .then((description) => this.#apply(description))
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

  #describe(workflowId = this.workflowId, runId?: string): Promise<Description | undefined> {
    const { client } = this.options;
    return client.withDeadline(Date.now() + DESCRIBE_MS, () => describeWorkflow(client, workflowId, runId));
  }

  #apply(description: Description | undefined): void {
    this.#memo = { ...memoOf(description), paused: isPaused(description) };
    this.#otherTasks = pendingTasks(description).filter(
      ({ worker, heartbeat }) => heartbeat?.paced && worker !== undefined && worker !== this.options.identity,
    ).length;
  }
}
