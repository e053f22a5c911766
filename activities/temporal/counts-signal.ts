import type { Client } from '@temporalio/client';
import { type Description, describeWorkflow, memoOf, pendingTasks, taskCounts } from '../../client/description';
import { MESSAGES } from '../../model/workflow/protocol';
import type { Timing } from './timing';

const DEADLINE_MS = 5000;
/** The wait between signals is this fraction of the time since the first, up to a multiple of the shortest wait. */
const [FRACTION_OF_AGE, MAX_WAIT_FACTOR] = [1 / 12, 5];
/** Where Temporal suggests continue-as-new, which must wait for the running tasks. */
const [SUGGESTED_EVENTS, SUGGESTED_BYTES] = [4096, 4 << 20];
const DOUBLINGS_PER_SUGGESTION = 8;

interface History {
  readonly historyLength: number;
  readonly historySize?: number | undefined;
}

/**
 * A signal adds four events. Past the size at which a run wants to continue as new, the wait doubles with every 512 of
 * them, so that a task of 30 days leaves fewer than 10,000.
 */
export function signalInterval(shortestMs: number, ageMs: number, { historyLength, historySize = 0 }: History): number {
  const fullness = Math.max(1, historyLength / SUGGESTED_EVENTS, historySize / SUGGESTED_BYTES);
  const usual = Math.min(Math.max(shortestMs, ageMs * FRACTION_OF_AGE), shortestMs * MAX_WAIT_FACTOR);
  return usual * 2 ** ((fullness - 1) * DOUBLINGS_PER_SUGGESTION);
}

export interface ControlOptions extends Timing {
  readonly client: Client;
  /** This worker's identity. */
  readonly identity: string;
}

/** Passes the heartbeats of a run's tasks on to its workflow. Of all workers, the one with the oldest task does it. */
export class CountsSignal {
  readonly #startedAt = performance.now();
  #dueAt: number;
  #lastSent = '';

  constructor(
    private readonly options: ControlOptions,
    private readonly workflowId: string,
  ) {
    this.#dueAt = this.#startedAt + options.signalMs;
  }

  async sendIfDue(): Promise<void> {
    if (performance.now() < this.#dueAt) return;
    this.#dueAt = Number.POSITIVE_INFINITY;
    const history = (await this.#send(false)) ?? { historyLength: 0 };
    const now = performance.now();
    this.#dueAt = now + signalInterval(this.options.signalMs, now - this.#startedAt, history);
  }

  /** For the last counts of a task that will not run for a while. */
  async sendNow(): Promise<void> {
    await this.#send(true);
  }

  /** It never fails, since only a display depends on it. */
  #send(isUrgent: boolean): Promise<Description | undefined> {
    const { client } = this.options;
    const send = async (): Promise<Description | undefined> => {
      const description = await describeWorkflow(client, this.workflowId);
      if (!description || !(isUrgent || this.#isWanted(description))) return description;
      const counts = taskCounts(description);
      await client.workflow.getHandle(this.workflowId, description.runId).signal(MESSAGES.taskCounts, counts);
      this.#lastSent = JSON.stringify(counts);
      return description;
    };
    return client.withDeadline(Date.now() + DEADLINE_MS, send).catch(() => undefined);
  }

  #isWanted(description: Description): boolean {
    const tasks = pendingTasks(description);
    if (tasks.find(({ worker }) => worker !== undefined)?.worker !== this.options.identity) return false;
    // Unchanged counts are sent too, unless the job is paused: they show that the rate has fallen to 0.
    if (tasks.some(({ heartbeat }) => heartbeat?.rows) && !memoOf(description).paused) return true;
    const hasCounts = tasks.some(({ heartbeat, attempt, isPaused }) => heartbeat?.rows || attempt > 1 || isPaused);
    return hasCounts && JSON.stringify(taskCounts(description)) !== this.#lastSent;
  }
}
