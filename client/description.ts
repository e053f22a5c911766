/** What the server knows of a workflow. Reading it needs no worker. */
import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { type Heartbeat, INTERRUPTED, type JobMemo } from '../model/workflow/protocol';
import type { TaskCounts } from '../model/workflow/task-counts';

export type Description = WorkflowExecutionDescription;

export interface PendingTask {
  /** The identity of the worker that runs it now, if one does. */
  readonly worker: string | undefined;
  readonly heartbeat: Heartbeat | undefined;
  /** Why its last attempt failed, while it waits for the next. */
  readonly problem: string | undefined;
  readonly attempt: number;
  /** Whether the activity itself is paused, as by the Temporal UI's Pause button. */
  readonly isPaused: boolean;
  /** Since when it could have started, while it waits for a worker. Milliseconds since 1970. */
  readonly queuedAt: number | undefined;
}

/** Of `PendingActivityState`. Importing the enum would load every protobuf type. */
const [SCHEDULED, STARTED] = [1, 2];
/** The failures of attempts in which nothing went wrong. The SDK names the last two. */
const HARMLESS = [INTERRUPTED, 'ActivityPause', 'ActivityReset'];

/** A run of a workflow, by default the latest, if there is one. */
export async function describeWorkflow(
  client: Client,
  workflowId: string,
  runId?: string,
): Promise<Description | undefined> {
  try {
    return await client.workflow.getHandle(workflowId, runId).describe();
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

export function isRunning(description: Description | undefined): boolean {
  return ['RUNNING', 'PAUSED', 'CONTINUED_AS_NEW'].includes(description?.status.name ?? '');
}

/** By the job's own `pause`, or by Temporal's pause of a whole workflow. */
export function isPaused(description: Description | undefined): boolean {
  return memoOf(description).paused === true || description?.status.name === 'PAUSED';
}

export function memoOf(description: Description | undefined): JobMemo {
  return description?.memo ?? {};
}

export function pendingTasks(description: Description | undefined): PendingTask[] {
  return (description?.raw.pendingActivities ?? []).map(
    ({ state, lastWorkerIdentity, heartbeatDetails, lastFailure, attempt, paused, scheduledTime }) => {
      const payload = heartbeatDetails?.payloads?.[0];
      const type = lastFailure?.applicationFailureInfo?.type;
      return {
        worker: (state === STARTED && lastWorkerIdentity) || undefined,
        heartbeat: payload && defaultPayloadConverter.fromPayload<Heartbeat>(payload),
        problem: (state !== STARTED && type && !HARMLESS.includes(type) && lastFailure?.message) || undefined,
        attempt: attempt ?? 1,
        isPaused: paused === true,
        queuedAt: state === SCHEDULED && !paused ? Number(scheduledTime?.seconds) * 1000 : undefined,
      };
    },
  );
}

/** What the pending tasks have done, by their last heartbeats. */
export function taskCounts(description: Description): TaskCounts[] {
  return pendingTasks(description).flatMap(({ heartbeat: { task, rows = 0, written } = {}, isPaused: paused }) =>
    task === undefined ? [] : { task, rows, written, ...(paused && { paused }) },
  );
}
