import type { JobHandle } from '../../client';
import { describeWorkflow, pendingTasks } from '../../client/description';
import { SHARED_TASK_QUEUE } from '../../model/workflow-protocol';
import type { TemporalService } from '../../workers/temporal-service';

/** `TASK_QUEUE_TYPE_ACTIVITY`. Importing the enum would load every protobuf type. */
const ACTIVITY_QUEUE = 2;
/** An idle worker polls anew every minute, and the server lists a dead one for five. */
const RECENT_SECONDS = 75;

/** Whether a worker asks for the job's tasks or, being too busy to ask, runs one. */
export async function hasWorker({ client, namespace }: TemporalService, job: JobHandle): Promise<boolean> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace,
    taskQueue: { name: job.taskQueue },
    taskQueueType: ACTIVITY_QUEUE,
  });
  const since = Date.now() / 1000 - RECENT_SECONDS;
  if (pollers.some(({ lastAccessTime }) => Number(lastAccessTime?.seconds) > since)) return true;
  return pendingTasks(await describeWorkflow(client, job.workflowId)).some(({ worker }) => worker !== undefined);
}

export function noWorkerAdvice({ embedded }: TemporalService, { taskQueue }: JobHandle): string {
  if (taskQueue !== SHARED_TASK_QUEUE)
    return 'No worker is running this job. The command that started it continues it.';
  return (
    `The job has no connections, and no worker is free on the task queue ${taskQueue}. ` +
    `Start \`cassferry worker --connections FILE\` ${embedded ? 'in this folder' : 'with the same Temporal settings'}.`
  );
}
