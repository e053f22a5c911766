import type { Client } from '@temporalio/client';
import type { Description } from './description';

/** Undoes Temporal's own pauses, of a whole workflow and of single activities. */
export async function undoPauses({ workflowService, options }: Client, description: Description): Promise<void> {
  const { workflowId, runId, status, raw } = description;
  const caller = { namespace: options.namespace, identity: options.identity };
  if (status.name === 'PAUSED')
    await workflowService.unpauseWorkflowExecution({ ...caller, workflowId, runId, requestId: crypto.randomUUID() });
  for (const { activityId: id } of (raw.pendingActivities ?? []).filter(({ paused }) => paused))
    await workflowService.unpauseActivity({ ...caller, execution: { workflowId, runId }, id });
}
