import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { JOB_WORKFLOWS, type JobMemo, type WorkflowType, workflowIdOf } from '../model/workflow/protocol';
import { type Description, describeWorkflow, isRunning, memoOf } from './description';
import { JobHandle } from './job-handle';

const MOST_LISTED = 1000;

/** The running workflow with this job name, else the latest. */
export async function findJob(
  client: Client,
  name: string,
  types: readonly WorkflowType[] = JOB_WORKFLOWS,
): Promise<JobHandle | undefined> {
  const [best] = (await workflowsOf(client, name, types, 'all')).sort(
    (a, b) => Number(isRunning(b)) - Number(isRunning(a)) || +b.startTime - +a.startTime,
  );
  return best && handleOf(client, best, name);
}

/** The job that a workflow ID names, whatever its name. */
export async function findWorkflow(
  client: Client,
  workflowId: string,
  types: readonly WorkflowType[] = JOB_WORKFLOWS,
): Promise<JobHandle | undefined> {
  const description = await describeWorkflow(client, workflowId);
  if (!description || !types.includes(description.type as WorkflowType)) return undefined;
  return handleOf(client, description, memoOf(description).job ?? workflowId.replace(`${description.type}/`, ''));
}

export async function runningWorkflowsOf(
  client: Client,
  name: string,
  types: readonly WorkflowType[] = JOB_WORKFLOWS,
): Promise<Description[]> {
  return (await workflowsOf(client, name, types, 'running')).filter(isRunning);
}

export function handleOf(client: Client, description: Description, name: string): JobHandle {
  const { workflowId, runId, taskQueue } = description;
  const type = description.type as WorkflowType;
  return new JobHandle(client, { type, name, workflowId, runId, taskQueue, attached: isRunning(description) });
}

/** Listings lag, so the usual IDs are asked for one by one. A listing finds those started under any other. */
async function workflowsOf(
  client: Client,
  name: string,
  types: readonly WorkflowType[],
  wanted: 'all' | 'running',
): Promise<Description[]> {
  const describe = async (ids: readonly string[]): Promise<Description[]> =>
    (await Promise.all(ids.map((id) => describeWorkflow(client, id)))).flatMap((found) =>
      found && (memoOf(found).job ?? name) === name && types.includes(found.type as WorkflowType) ? found : [],
    );
  const usualIds = types.map((type) => workflowIdOf(type, name));
  const usual = await describe(usualIds);
  if (wanted === 'all' && usual.some(isRunning)) return usual;
  const newest = new Date(Math.max(0, ...usual.map(({ startTime }) => +startTime))).toISOString();
  const states = `ExecutionStatus = 'Running'${wanted === 'all' ? ` OR StartTime > '${newest}'` : ''}`;
  const listed = await list(client, `WorkflowType IN ('${types.join("', '")}') AND (${states})`);
  const otherIds = listed.flatMap(({ workflowId, memo }) =>
    (memo as JobMemo | undefined)?.job === name && !usualIds.includes(workflowId) ? workflowId : [],
  );
  return [...usual, ...(await describe([...new Set(otherIds)]))];
}

async function list(client: Client, query: string): Promise<WorkflowExecutionInfo[]> {
  const listed: WorkflowExecutionInfo[] = [];
  try {
    for await (const info of client.workflow.list({ query })) if (listed.push(info) >= MOST_LISTED) break;
  } catch {
    // If the service refuses listings, the usual IDs are still found.
  }
  return listed;
}
