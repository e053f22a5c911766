import type { Context } from '@temporalio/activity';
import type { Execution, Task, TaskProgress } from '../../model/task/task';
import type { Attempt, Direction, Heartbeat } from '../../model/workflow/protocol';
import type { TaskCounts } from '../../model/workflow/task-counts';
import { Scratch } from '../context/scratch';
import { Interruption, refuseCrashingTask, Stall } from './failures';
import type { JobControl } from './job-control';
import type { StepMetrics } from './metrics';
import { TaskCounter } from './task-counter';
import type { Timing } from './timing';
import { senderOfUpdate } from './update-sender';

export interface TaskOptions {
  /** See `taskKey`. */
  readonly key: string;
  readonly context: Context;
  readonly control: JobControl;
  readonly metrics: StepMetrics;
  /** Which of the job's caps applies to its rows, if any. */
  readonly direction: Direction | undefined;
  /** Aborts when the worker hands its tasks back. */
  readonly shutdownSignal: AbortSignal;
  readonly timing: Timing;
}

/** One attempt of an activity, as a step sees it. */
export class TemporalTask implements Task {
  readonly senderOfUpdate = senderOfUpdate;
  readonly checkpoint: number | undefined;
  readonly isRetry: boolean;
  readonly earlierAttempts: readonly Attempt[] | undefined;
  readonly execution: Execution | undefined;
  readonly #setting: TaskOptions;
  readonly #abort = new AbortController();
  readonly #scratch = new Scratch();
  readonly #tally: TaskCounter;
  #checkpoint: number | undefined;
  #failures: number;
  #soundAttempt: number;
  #waits = 0;
  #movedAt = performance.now();
  #unpausedAt = performance.now();
  #keptAliveAt = performance.now();

  constructor(setting: TaskOptions) {
    const { attempt, heartbeatDetails, workflowExecution } = setting.context.info;
    const earlier: Heartbeat | undefined = heartbeatDetails;
    this.#setting = setting;
    this.isRetry = attempt > 1;
    this.checkpoint = this.#checkpoint = earlier?.checkpoint;
    this.earlierAttempts = earlier?.attempts;
    this.execution = workflowExecution;
    this.#tally = new TaskCounter(earlier);
    this.#failures = earlier?.failures ?? 0;
    this.#soundAttempt = earlier?.soundAttempt ?? 0;
  }

  /** A worker that wakes from a freeze must not write beside its retry, which would double a list's elements. */
  get signal(): AbortSignal {
    this.#giveWayIfOverdue();
    return this.#abort.signal;
  }

  get counts(): TaskCounts {
    return { task: this.#setting.key, rows: this.#tally.rows, written: this.#tally.written };
  }

  /** Runs the step with heartbeats. An aborted step fails with the reason for that, whatever it makes of it. */
  async run<T>(step: (task: Task) => Promise<T>): Promise<T> {
    const { context, control, metrics, direction, shutdownSignal, timing } = this.#setting;
    const cancel = (): void => this.#abort.abort(context.cancellationSignal.reason);
    const leave = (): void => this.#abort.abort(new Interruption('Its worker was stopped.'));
    context.cancellationSignal.addEventListener('abort', cancel);
    shutdownSignal.addEventListener('abort', leave);
    const countOut = direction && control.join();
    const keepAlive = setInterval(() => this.#keepAlive(), timing.heartbeatMs);
    try {
      refuseCrashingTask(context.info.attempt - 1 - this.#soundAttempt);
      if (shutdownSignal.aborted) leave();
      this.#heartbeat();
      if (direction) await this.#giveWayIfPaused();
      this.signal.throwIfAborted();
      return await Promise.race([step(this), this.#abandonment()]);
    } catch (error) {
      throw this.signal.aborted ? this.signal.reason : error;
    } finally {
      clearInterval(keepAlive);
      this.#keptAliveAt = Number.POSITIVE_INFINITY;
      shutdownSignal.removeEventListener('abort', leave);
      countOut?.();
      metrics.flush();
      // Whatever is left is swept when the next worker starts.
      await this.#scratch.remove().catch(() => {});
    }
  }

  /** Leaves the checkpoint for the next attempt, and gives the number of failures since it last moved. */
  recordEnd(isFailure: boolean): number {
    if (isFailure) this.#failures++;
    this.#soundAttempt = this.#setting.context.info.attempt;
    this.#heartbeat();
    return this.#failures;
  }

  scratch(): string {
    return this.#scratch.folder;
  }

  advance({ rows, written, checkpoint = this.#checkpoint, bytes = 0 }: TaskProgress = {}): void {
    this.#movedAt = performance.now();
    this.#setting.metrics.bytes += bytes;
    if (checkpoint !== this.#checkpoint) {
      this.#failures = 0;
      this.#soundAttempt = this.#setting.context.info.attempt;
    }
    if (rows !== undefined) this.#tally.advanceTo(rows, written);
    this.#checkpoint = checkpoint;
  }

  async pace(rows: number): Promise<void> {
    const { control, direction, metrics } = this.#setting;
    await this.waitFor(control.pace(rows, direction, this.signal));
    metrics.rows += rows;
  }

  rate(): number | undefined {
    const { control, direction } = this.#setting;
    return direction && control.taskRate(direction);
  }

  async waitFor<T>(work: Promise<T>): Promise<T> {
    this.#waits++;
    try {
      return await work;
    } finally {
      this.#waits--;
      this.#movedAt = performance.now();
    }
  }

  jobIsRunning(): Promise<boolean> {
    return this.#setting.control.isRunning();
  }

  isRunning(execution: Execution): Promise<boolean | undefined> {
    return this.#setting.control.isOtherRunning(execution);
  }

  /** A task that was queued before the pause would otherwise take the slot that another has just given up. */
  async #giveWayIfPaused(): Promise<void> {
    const { control } = this.#setting;
    await this.waitFor(control.refresh());
    if (control.isPaused) this.#abort.abort(Interruption.byPause());
  }

  /** The server has given the task to another attempt by now, and would say so only at the next heartbeat. */
  #giveWayIfOverdue(): void {
    const { heartbeatTimeoutMs } = this.#setting.context.info;
    if (heartbeatTimeoutMs && performance.now() - this.#keptAliveAt > heartbeatTimeoutMs)
      this.#abort.abort(new Interruption('Its worker was silent for too long.'));
  }

  #keepAlive(): void {
    const { control, metrics, direction, timing } = this.#setting;
    const now = performance.now();
    this.#giveWayIfOverdue();
    this.#keptAliveAt = now;
    metrics.flush();
    if (direction) void control.refresh();
    void control.countsSignal.sendIfDue();
    if (!direction || !control.isPaused) this.#unpausedAt = now;
    if (now - this.#unpausedAt > timing.pauseMs) this.#abort.abort(Interruption.byPause());
    if (this.#waits === 0 && now - this.#movedAt > timing.stallMs) this.#abort.abort(new Stall(timing.stallMs));
    else this.#heartbeat();
  }

  #heartbeat(): void {
    this.#setting.context.heartbeat({
      ...this.counts,
      attempts: this.#checkpoint === this.checkpoint ? this.earlierAttempts : this.#tally.attempts(Date.now()),
      checkpoint: this.#checkpoint,
      paced: this.#setting.direction !== undefined,
      failures: this.#failures,
      soundAttempt: this.#soundAttempt,
    } satisfies Heartbeat);
  }

  /** A step that does not heed its signal must not keep its slot. It is safe beside its retry, as every step is. */
  #abandonment(): Promise<never> {
    return new Promise((_, reject) => {
      this.signal.addEventListener('abort', () => setTimeout(reject, this.#setting.timing.abortMs).unref());
    });
  }
}
