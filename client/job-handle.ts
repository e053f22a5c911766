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
import { messageOf, RefusedError } from '../model/errors/errors';
import type { JobProgress } from '../model/results/results';
import { MESSAGES, type WorkflowType, workflowIdOf } from '../model/workflow/protocol';
import { type Description, isRunning, memoOf, pendingTasks, taskCounts } from './description';
import { type JobOutcome, outcomeOf } from './outcome';
import { hasLocalWorker } from './workers';

export interface LiveProgress extends JobProgress, JobOutcome {
  error?: JobOutcome['error'];
  /** Why tasks are waiting for another attempt. */
  retrying?: string[];
}

export interface JobAddress {
  readonly type: WorkflowType;
  readonly name: string;
  /** By default `<type>/<name>`. */
  readonly workflowId?: string | undefined;
  readonly runId: string;
  readonly taskQueue: string;
  /** Whether the job was running before this handle was asked for. */
  readonly attached: boolean;
}

/** Longer than it takes the server to give up on a task that a killed worker held. */
const ANSWER_MS = 25_000;
/** How long a worker is waited for that is known to be alive. */
const SLOW_WORKER_MS = 120_000;
const RETRY_MS = 500;

/** No worker answered a query or an update in time. */
export class NoAnswerError extends RefusedError {}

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
    this.workflowId = address.workflowId ?? workflowIdOf(address.type, address.name);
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

  /** The counts so far, with the rows of tasks that are still running. */
  async progress(): Promise<LiveProgress> {
    const description = await this.#workflow.describe();
    if (!isRunning(description)) return this.#lastProgress(description);
    if (description.status.name === 'PAUSED') return this.#pausedProgress(description);
    // The workflow adds them, since only it knows which of these tasks have ended meanwhile.
    const progress = await this.query<JobProgress>(MESSAGES.progress, taskCounts(description));
    const tasks = pendingTasks(description);
    const retrying = [...new Set(tasks.flatMap(({ problem }) => problem ?? []))];
    const pausedTasks = tasks.filter(({ isPaused }) => isPaused).length;
    return {
      ...progress,
      ...(pausedTasks > 0 && { pausedTasks, ...(pausedTasks === tasks.length && { status: 'paused' }) }),
      ...(retrying.length > 0 && { retrying }),
    };
  }

  pause(): Promise<void> {
    return this.update(MESSAGES.pause);
  }

  /** It also undoes the Temporal UI's Pause buttons. */
  async resume(): Promise<void> {
    await undoPauses(this.#client, await this.#workflow.describe());
    await this.update(MESSAGES.resume);
  }

  /** Limits the rate of the whole job. 0 removes every limit. */
  throttle(rowsPerSecond: number): Promise<void> {
    return this.update(MESSAGES.throttle, { rowsPerSecond });
  }

  /** Asks the job to stop. `result` tells when it has. */
  async cancel(): Promise<void> {
    const description = await this.#workflow.describe();
    if (!isRunning(description)) throw this.#notRunning();
    // A task that no worker runs now cannot report its counts itself.
    const counts = taskCounts(description);
    if (counts.length > 0) await this.#call(() => this.#workflow.signal(MESSAGES.taskCounts, counts));
    await this.#call(() => this.#workflow.cancel());
    if (description.status.name === 'PAUSED') await undoPauses(this.#client, description);
  }

  query<T>(name: string, ...args: unknown[]): Promise<T> {
    return this.#call(() => this.#workflow.query<T, unknown[]>(name, ...args));
  }

  /** Sends any update. One that the workflow declines is a RefusedError. */
  async update<T = void>(name: string, argument?: unknown): Promise<T> {
    const [updateId, deadline] = [crypto.randomUUID(), Date.now() + ANSWER_MS];
    for (;;) {
      try {
        return await this.#call(() => this.#workflow.executeUpdate<T, [unknown]>(name, { args: [argument], updateId }));
      } catch (error) {
        // The server rejects updates while it retries a task that a dead worker held. The ID makes a retry safe.
        if (!(error instanceof ServiceError)) throw error;
        if (Date.now() > deadline)
          throw new RefusedError(
            `Temporal did not accept the update ${name}: ${messageOf(error.cause ?? error)}. Try again.`,
          );
        await sleep(RETRY_MS);
      }
    }
  }

  async #lastProgress(description: Description): Promise<LiveProgress> {
    const { workflowId, runId } = description;
    const outcome = await outcomeOf(this.#client, { job: this.name, workflowId, runId });
    const name = outcome.status === 'completed' ? 'done' : 'not known';
    const step = memoOf(description).last?.step ?? { name, tasksDone: 0, tasks: 0, rowsDone: 0 };
    return { ...outcome, step };
  }

  /** A workflow that Temporal itself has paused answers no query. */
  #pausedProgress(description: Description): LiveProgress {
    const step = { name: 'not known while Temporal has paused the workflow', tasksDone: 0, tasks: 0, rowsDone: 0 };
    return { job: this.name, status: 'paused', exportId: memoOf(description).exportId, tables: [], step };
  }

  async #call<T>(request: () => Promise<T>): Promise<T> {
    for (const giveUpAt = Date.now() + SLOW_WORKER_MS; ; await sleep(RETRY_MS)) {
      try {
        return await this.#client.withDeadline(Date.now() + ANSWER_MS, request);
      } catch (error) {
        if (error instanceof WorkflowNotFoundError) throw this.#notRunning();
        if (error instanceof WorkflowUpdateFailedError) throw new RefusedError(messageOf(error.cause ?? error));
        if (!isUnanswered(error)) throw error;
      }
      if (!(await hasLocalWorker(this.#client, await this.#workflow.describe()))) {
        throw new NoAnswerError(
          `No worker answered for job ${this.name} on the task queue ${this.taskQueue}. ` +
            'If one runs, it is busy: try again. If not, run the job again, or start `cassferry worker`.',
        );
      }
      if (Date.now() > giveUpAt)
        throw new NoAnswerError(`The worker of job ${this.name} runs, but is too busy to answer. Try again.`);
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

/** Undoes Temporal's own pauses, of a whole workflow and of single activities. */
async function undoPauses({ workflowService, options }: Client, description: Description): Promise<void> {
  const { workflowId, runId, status, raw } = description;
  const caller = { namespace: options.namespace, identity: options.identity };
  if (status.name === 'PAUSED')
    await workflowService.unpauseWorkflowExecution({ ...caller, workflowId, runId, requestId: crypto.randomUUID() });
  for (const { activityId: id } of (raw.pendingActivities ?? []).filter(({ paused }) => paused))
    await workflowService.unpauseActivity({ ...caller, execution: { workflowId, runId }, id });
}
