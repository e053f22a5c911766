/** What the server knows of a workflow. Reading it needs no worker. */
import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { type Heartbeat, INTERRUPTED, type JobMemo } from '../model/workflow-protocol';

export type Description = WorkflowExecutionDescription;

export interface PendingTask {
  /** The identity of the worker that runs it now, if one does. */
  readonly worker: string | undefined;
  readonly heartbeat: Heartbeat | undefined;
  /** Why its last attempt failed, while it waits for the next. */
  readonly problem: string | undefined;
}

/** `PENDING_ACTIVITY_STATE_STARTED`. Importing the enum would load every protobuf type. */
const STARTED = 2;

/** The latest run of a workflow, if there is one. */
export async function describeWorkflow(client: Client, workflowId: string): Promise<Description | undefined> {
  try {
    return await client.workflow.getHandle(workflowId).describe();
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

export function isRunning(description: Description | undefined): boolean {
  return description?.status.name === 'RUNNING' || description?.status.name === 'CONTINUED_AS_NEW';
}

export function memoOf(description: Description | undefined): JobMemo {
  return description?.memo ?? {};
}

export function pendingTasks(description: Description | undefined): PendingTask[] {
  return (description?.raw.pendingActivities ?? []).map(
    ({ state, lastWorkerIdentity, heartbeatDetails, lastFailure }) => {
      const payload = heartbeatDetails?.payloads?.[0];
      const type = lastFailure?.applicationFailureInfo?.type;
      return {
        worker: (state === STARTED && lastWorkerIdentity) || undefined,
        heartbeat: payload && defaultPayloadConverter.fromPayload<Heartbeat>(payload),
        problem: (state !== STARTED && type && type !== INTERRUPTED && lastFailure?.message) || undefined,
      };
    },
  );
}
