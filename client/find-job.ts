import type { Client } from '@temporalio/client';
import { JOB_WORKFLOWS, type WorkflowType, workflowIdOf } from '../model/workflow-protocol';
import { describeWorkflow, isRunning } from './description';
import { JobHandle } from './job-handle';

/** The running workflow with this job name, else the latest. It asks for each by its ID, since listings lag. */
export async function findJob(
  client: Client,
  name: string,
  types: readonly WorkflowType[] = JOB_WORKFLOWS,
): Promise<JobHandle | undefined> {
  const found = await Promise.all(
    types.map(async (type) => {
      const description = await describeWorkflow(client, workflowIdOf(type, name));
      return description ? [{ type, description, running: isRunning(description) }] : [];
    }),
  );
  const [best] = found
    .flat()
    .sort((a, b) => Number(b.running) - Number(a.running) || +b.description.startTime - +a.description.startTime);
  if (!best) return undefined;
  const { runId, taskQueue } = best.description;
  return new JobHandle(client, { type: best.type, name, runId, taskQueue, attached: best.running });
}
