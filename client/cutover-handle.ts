import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import type { RequestNote } from '../model/cutover/history';
import type { Phase } from '../model/cutover/phases';
import { CUTOVER_MESSAGES, type CutoverStatus, UNKNOWN_STATUS } from '../model/cutover/status';
import { allWarnings } from '../model/cutover/warnings';
import { RefusedError } from '../model/errors/errors';
import type { JobStatus } from '../model/results/results';
import { describeWorkflow, isPaused, isRunning, memoOf } from './description';
import type { JobHandle } from './job-handle';
import { type JobOutcome, outcomeOf } from './outcome';

export interface LiveCutover extends CutoverStatus {
  readonly job: string;
  readonly status: JobStatus;
  /** Why its workflow ended early. */
  readonly error?: JobOutcome['error'];
}

const POLL_MS = 300;

/** The controls of a cutover, over the handle that `startJob` or `findJob` gives. */
export class CutoverHandle {
  readonly #client: Client;

  constructor(
    client: Client,
    readonly job: JobHandle,
  ) {
    this.#client = client;
  }

  /** The last status of its latest workflow. It needs no worker. */
  async status(): Promise<LiveCutover> {
    const { name: job, workflowId } = this.job;
    const description = await describeWorkflow(this.#client, workflowId);
    if (!description) throw new RefusedError(`Temporal no longer knows the cutover ${job}. Start it again.`);
    const { cutover = UNKNOWN_STATUS } = memoOf(description);
    if (isRunning(description)) {
      const status = isPaused(description) ? 'paused' : 'running';
      const next = status === 'paused' ? `To continue it: cassferry resume ${job}` : cutover.next;
      return { job, status, ...cutover, next, warnings: allWarnings(cutover) };
    }
    const { status, error } = await outcomeOf(this.#client, { job, workflowId, runId: description.runId });
    const next =
      status === 'completed'
        ? cutover.next
        : `${cutover.phase ? 'The writers stay in this phase. ' : ''}\`cassferry cutover start\` continues it.`;
    // Nothing polls the leases any more, so the list of writers is out of date.
    const ended = { ...cutover, awaitingApproval: false, writers: [], next };
    return { job, status, ...ended, warnings: allWarnings(ended), error };
  }

  /** Makes the workflow poll Cassandra now. If it is busy or has ended, the status stays that of its last poll. */
  async recheck(): Promise<void> {
    await this.job.update(CUTOVER_MESSAGES.recheck).catch(() => undefined);
  }

  /** Resolves once the workflow has taken the request. `settled` tells its outcome, which may take a verification. */
  approve(phase: Phase, drop?: string, note?: RequestNote): Promise<CutoverStatus> {
    return this.job.update(CUTOVER_MESSAGES.approve, { phase, drop, ...note });
  }

  confirm(phase: Phase, note?: RequestNote): Promise<CutoverStatus> {
    return this.job.update(CUTOVER_MESSAGES.confirm, { phase, ...note });
  }

  /** With the phase to go back to it may be repeated. A return to `old-only` empties the new table. */
  rollback(phase?: Phase, note?: RequestNote): Promise<CutoverStatus> {
    return this.job.update(CUTOVER_MESSAGES.rollback, { phase, ...note });
  }

  /** Waits until the request in an update's answer is carried out, and throws a RefusedError if it is not. */
  async settled({ request }: CutoverStatus, onPending?: (status: LiveCutover) => Promise<void>): Promise<LiveCutover> {
    for (;;) {
      const status = await this.status();
      if (request?.outcome !== 'pending') return status;
      const latest = status.request?.id === request.id ? status.request : undefined;
      if (latest ? latest.outcome === 'done' : status.phase === request.phase) return status;
      if (latest?.outcome !== 'pending' || status.error) {
        throw new RefusedError(
          latest?.reason ??
            status.error?.message ??
            `The ${request.kind} was replaced by another request. Check the status.`,
        );
      }
      await onPending?.(status);
      await sleep(POLL_MS);
    }
  }
}
