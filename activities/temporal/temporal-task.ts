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

interface TaskOptions {
  /** See `taskKey`. */
  readonly key: string;
  readonly context: Context;
  readonly control: JobControl;
  readonly metrics: StepMetrics;
  /** Which of the job's rate limits applies to its rows, if any. */
  readonly direction: Direction | undefined;
  /** Aborts when the worker shuts down. */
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
  readonly #abort = new AbortController();
  readonly #scratch = new Scratch();
  readonly #counter: TaskCounter;
  #checkpoint: number | undefined;
  #failures: number;
  #lastReportedAttempt: number;
  #waits = 0;
  #movedAt = performance.now();
  #unpausedAt = performance.now();
  #keptAliveAt = performance.now();

  constructor(private readonly options: TaskOptions) {
    const { attempt, heartbeatDetails, workflowExecution } = options.context.info;
    const earlier: Heartbeat | undefined = heartbeatDetails;
    this.isRetry = attempt > 1;
    this.checkpoint = this.#checkpoint = earlier?.checkpoint;
    this.earlierAttempts = earlier?.attempts;
    this.execution = workflowExecution;
    this.#counter = new TaskCounter(earlier);
    this.#failures = earlier?.failures ?? 0;
    this.#lastReportedAttempt = earlier?.soundAttempt ?? 0;
  }

  /** A worker that wakes from a freeze must not write alongside its retry, which would duplicate a list's elements. */
  get signal(): AbortSignal {
    this.#abortIfTimedOut();
    return this.#abort.signal;
  }

  get counts(): TaskCounts {
    return { task: this.options.key, rows: this.#counter.rows, written: this.#counter.written };
  }

  /** Runs the step with heartbeats. An aborted step fails with the abort's reason, whatever it throws. */
  async run<T>(step: (task: Task) => Promise<T>): Promise<T> {
    const { context, control, metrics, direction, shutdownSignal, timing } = this.options;
    const cancel = (): void => this.#abort.abort(context.cancellationSignal.reason);
    const shutDown = (): void => this.#abort.abort(new Interruption('Its worker was stopped.'));
    context.cancellationSignal.addEventListener('abort', cancel);
    shutdownSignal.addEventListener('abort', shutDown);
    const unregister = direction && control.register();
    const keepAlive = setInterval(() => this.#keepAlive(), timing.heartbeatMs);
    try {
      refuseCrashingTask(context.info.attempt - 1 - this.#lastReportedAttempt);
      if (shutdownSignal.aborted) shutDown();
      this.#heartbeat();
      if (direction) await this.#abortIfPaused();
      this.signal.throwIfAborted();
      return await Promise.race([step(this), this.#abortTimeout()]);
    } catch (error) {
      throw this.signal.aborted ? this.signal.reason : error;
    } finally {
      clearInterval(keepAlive);
      this.#keptAliveAt = Number.POSITIVE_INFINITY;
      shutdownSignal.removeEventListener('abort', shutDown);
      unregister?.();
      metrics.flush();
      // Whatever is left is removed when the next worker starts.
      await this.#scratch.remove().catch(() => {});
    }
  }

  /** Saves the checkpoint for the next attempt, and returns the number of failures since it last moved. */
  recordEnd(isFailure: boolean): number {
    if (isFailure) this.#failures++;
    this.#lastReportedAttempt = this.options.context.info.attempt;
    this.#heartbeat();
    return this.#failures;
  }

  scratch(): string {
    return this.#scratch.folder;
  }

  advance({ rows, written, checkpoint = this.#checkpoint, bytes = 0 }: TaskProgress = {}): void {
    this.#movedAt = performance.now();
    this.options.metrics.bytes += bytes;
    if (checkpoint !== this.#checkpoint) {
      this.#failures = 0;
      this.#lastReportedAttempt = this.options.context.info.attempt;
    }
    if (rows !== undefined) this.#counter.advanceTo(rows, written);
    this.#checkpoint = checkpoint;
  }

  async pace(rows: number): Promise<void> {
    const { control, direction, metrics } = this.options;
    await this.waitFor(control.pace(rows, direction, this.signal));
    metrics.rows += rows;
  }

  rate(): number | undefined {
    const { control, direction } = this.options;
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
    return this.options.control.isRunning();
  }

  isRunning(execution: Execution): Promise<boolean | undefined> {
    return this.options.control.isOtherRunning(execution);
  }

  /** A task that was queued before the pause would otherwise take the slot that another has just given up. */
  async #abortIfPaused(): Promise<void> {
    const { control } = this.options;
    await this.waitFor(control.refresh());
    if (control.isPaused) this.#abort.abort(Interruption.byPause());
  }

  /** The server has given the task to another attempt by now, and would say so only at the next heartbeat. */
  #abortIfTimedOut(): void {
    const { heartbeatTimeoutMs } = this.options.context.info;
    if (heartbeatTimeoutMs && performance.now() - this.#keptAliveAt > heartbeatTimeoutMs)
      this.#abort.abort(new Interruption('Its worker missed the heartbeat timeout.'));
  }

  #keepAlive(): void {
    const { control, metrics, direction, timing } = this.options;
    const now = performance.now();
    this.#abortIfTimedOut();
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
    this.options.context.heartbeat({
      ...this.counts,
      attempts: this.#checkpoint === this.checkpoint ? this.earlierAttempts : this.#counter.attempts(Date.now()),
      checkpoint: this.#checkpoint,
      paced: this.options.direction !== undefined,
      failures: this.#failures,
      soundAttempt: this.#lastReportedAttempt,
    } satisfies Heartbeat);
  }

  /** A step that ignores its signal must not keep its slot. Like every step, it is safe to run alongside its retry. */
  #abortTimeout(): Promise<never> {
    return new Promise((_, reject) => {
      this.signal.addEventListener('abort', () => setTimeout(reject, this.options.timing.abortMs).unref());
    });
  }
}
