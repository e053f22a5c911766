import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Client,
  isGrpcDeadlineError,
  ServiceError,
  type WorkflowHandle,
  WorkflowNotFoundError,
  WorkflowUpdateFailedError,
  WorkflowUpdateRPCTimeoutOrCancelledError,
} from '@temporalio/client';
import { messageOf, RefusedError } from '../model/errors';
import type { JobProgress } from '../model/results';
import { MESSAGES, type WorkflowType, workflowIdOf } from '../model/workflow-protocol';
import { type Description, isRunning, memoOf, pendingTasks } from './description';
import { type JobOutcome, outcomeOf } from './outcome';

export interface LiveProgress extends JobProgress, JobOutcome {
  error?: JobOutcome['error'];
  /** Why tasks are waiting for another attempt. */
  retrying?: string[];
}

export interface JobAddress {
  readonly type: WorkflowType;
  readonly name: string;
  readonly runId: string;
  readonly taskQueue: string;
  /** Whether the job was running before this handle was asked for. */
  readonly attached: boolean;
}

/** Longer than it takes the server to give up on a task that a killed worker held. */
const ANSWER_MS = 25_000;
const RETRY_MS = 500;

/** One job's workflow. While it runs, all but `result` and `cancel` need a worker on its task queue. */
export class JobHandle implements JobAddress {
  readonly type: WorkflowType;
  readonly name: string;
  readonly runId: string;
  readonly taskQueue: string;
  readonly attached: boolean;
  readonly workflowId: string;
  readonly #client: Client;
  readonly #workflow: WorkflowHandle;

  constructor(client: Client, address: JobAddress) {
    this.type = address.type;
    this.name = address.name;
    this.runId = address.runId;
    this.taskQueue = address.taskQueue;
    this.attached = address.attached;
    this.workflowId = workflowIdOf(address.type, address.name);
    this.#client = client;
    this.#workflow = client.workflow.getHandle(this.workflowId);
  }

  /** Waits for the end. A failed or cancelled job resolves too, with its counts so far. `signal` ends only the wait. */
  result(signal?: AbortSignal): Promise<JobOutcome> {
    const wait = (): Promise<JobOutcome> =>
      outcomeOf(this.#client, { job: this.name, workflowId: this.workflowId, runId: this.runId });
    return signal ? this.#client.withAbortSignal(signal, wait) : wait();
  }

  async isRunning(): Promise<boolean> {
    return isRunning(await this.#workflow.describe());
  }

  /** The counts so far. `step.rowsDone` includes the rows of tasks that are still running. */
  async progress(): Promise<LiveProgress> {
    const before = await this.#workflow.describe();
    if (!isRunning(before)) return this.#lastProgress(before);
    const progress = await this.query<JobProgress>(MESSAGES.progress);
    // Asked second, so that a task which ends in between is not counted twice.
    const after = await this.#workflow.describe();
    if (!isRunning(after)) return this.#lastProgress(after);
    const tasks = pendingTasks(after);
    const liveRows = tasks.reduce((rows, { heartbeat }) => rows + (heartbeat?.rows ?? 0), 0);
    const retrying = [...new Set(tasks.flatMap(({ problem }) => problem ?? []))];
    return {
      ...progress,
      step: { ...progress.step, rowsDone: progress.step.rowsDone + liveRows },
      ...(retrying.length > 0 && { retrying }),
    };
  }

  pause(): Promise<void> {
    return this.update(MESSAGES.pause);
  }

  resume(): Promise<void> {
    return this.update(MESSAGES.resume);
  }

  /** Caps the rate of the whole job. 0 lifts every cap. */
  throttle(rowsPerSecond: number): Promise<void> {
    return this.update(MESSAGES.throttle, { rowsPerSecond });
  }

  /** Asks the job to stop. `result` tells when it has. */
  async cancel(): Promise<void> {
    if (!(await this.isRunning())) throw this.#notRunning();
    await this.#ask(() => this.#workflow.cancel());
  }

  query<T>(name: string): Promise<T> {
    return this.#ask(() => this.#workflow.query<T>(name));
  }

  /** Sends any update. One that the workflow declines is a RefusedError. */
  async update<T = void>(name: string, argument?: unknown): Promise<T> {
    const [updateId, deadline] = [crypto.randomUUID(), Date.now() + ANSWER_MS];
    for (;;) {
      try {
        return await this.#ask(() => this.#workflow.executeUpdate<T, [unknown]>(name, { args: [argument], updateId }));
      } catch (error) {
        // The server turns updates away while it retries a task that a dead worker held. One ID counts once.
        if (!(error instanceof ServiceError)) throw error;
        if (Date.now() > deadline)
          throw new RefusedError(
            `Temporal did not take the update ${name}: ${messageOf(error.cause ?? error)}. Try again.`,
          );
        await sleep(RETRY_MS);
      }
    }
  }

  async #lastProgress(description: Description): Promise<LiveProgress> {
    const { workflowId, runId } = description;
    const outcome = await outcomeOf(this.#client, { job: this.name, workflowId, runId });
    const step = memoOf(description).last?.step ?? { name: 'done', tasksDone: 0, tasks: 0, rowsDone: 0 };
    return { ...outcome, step };
  }

  async #ask<T>(question: () => Promise<T>): Promise<T> {
    try {
      return await this.#client.withDeadline(Date.now() + ANSWER_MS, question);
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) throw this.#notRunning();
      if (error instanceof WorkflowUpdateFailedError) throw new RefusedError(messageOf(error.cause ?? error));
      if (!isUnanswered(error)) throw error;
      throw new RefusedError(
        `No worker answered for job ${this.name} on the task queue ${this.taskQueue}. ` +
          'Run the job again, or start `cassferry worker`.',
      );
    }
  }

  #notRunning(): RefusedError {
    return new RefusedError(`Job ${this.name} is not running. \`cassferry status ${this.name}\` shows how it ended.`);
  }
}

function isUnanswered(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return (
    error instanceof WorkflowUpdateRPCTimeoutOrCancelledError ||
    isGrpcDeadlineError(error) ||
    /no poller seen|query timed out/.test(messageOf(cause ?? error))
  );
}
