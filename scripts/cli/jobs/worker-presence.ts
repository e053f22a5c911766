import type { JobHandle } from '../../../client';
import { describeWorkflow } from '../../../client/description';
import { hasActiveWorker } from '../../../client/workers';
import type { JobStatus } from '../../../model/results/results';
import { SHARED_TASK_QUEUE } from '../../../model/workflow/protocol';
import type { TemporalService } from '../../../workers/temporal-service';

export async function hasWorker({ client }: TemporalService, job: JobHandle): Promise<boolean> {
  const description = await describeWorkflow(client, job.workflowId);
  return description !== undefined && hasActiveWorker(client, description);
}

/** Temporal reports a workflow as running even if it has no worker. */
export function statusText(status: JobStatus, hasWorker: boolean, taskQueue?: string): string {
  if (status !== 'running' || hasWorker) return status;
  return taskQueue === SHARED_TASK_QUEUE ? 'waiting: no worker is free' : 'interrupted: it has no worker';
}

export function noWorkerAdvice({ embedded }: TemporalService, { taskQueue }: JobHandle): string {
  if (taskQueue !== SHARED_TASK_QUEUE)
    return 'No worker is running this job. To continue it, run the command that started it.';
  return (
    `The job has no connections, and no worker is free on the task queue ${taskQueue}. ` +
    `Start \`cassferry worker --connections FILE\` ${embedded ? 'in this folder' : 'with the same Temporal settings'}.`
  );
}
