import { type Client, WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { RefusedError } from '../model/errors/errors';
import { digestOf, jobIdentity } from '../model/job/identity';
import type { JobOptions } from '../model/job/schema';
import { UNLIMITED_REJECTS } from '../model/workflow/cutover-steps';
import {
  type JobMemo,
  MESSAGES,
  SHARED_TASK_QUEUE,
  type Tuning,
  type WorkflowType,
  workflowIdOf,
} from '../model/workflow/protocol';
import { type Description, describeWorkflow, isRunning, memoOf } from './description';
import { handleOf, runningWorkflowsOf } from './find-job';
import { JobHandle } from './job-handle';

export interface StartOptions {
  /** By default the queue of `cassferry worker`. */
  readonly taskQueue?: string | undefined;
}

/** What starting and attaching need to know of a document. */
interface JobSummary extends Pick<JobOptions, 'exportId' | 'fresh'> {
  readonly name: string;
  readonly identity: string;
  readonly tuning?: Tuning;
}

const WORKFLOWS: Record<WorkflowType, { readonly verb: string; readonly collidesWith: readonly WorkflowType[] }> = {
  migrate: { verb: 'Migrate', collidesWith: ['exportTables', 'importTables', 'verifyTables', 'cutover'] },
  exportTables: { verb: 'Export', collidesWith: ['migrate', 'cutover'] },
  importTables: { verb: 'Import', collidesWith: ['migrate', 'verifyTables', 'cutover'] },
  verifyTables: { verb: 'Verify', collidesWith: ['migrate', 'importTables', 'cutover'] },
  analyze: { verb: 'Analyze', collidesWith: [] },
  cutover: { verb: 'Cut over', collidesWith: ['migrate', 'exportTables', 'importTables', 'verifyTables'] },
};

/**
 * Starts a job, or attaches to it where it is running. `document` is the job without its connections.
 * Changed tuning is passed on to a running job, which needs a worker. `options.fresh` replaces a running job.
 */
export async function startJob(
  client: Client,
  type: WorkflowType,
  document: unknown,
  { taskQueue = SHARED_TASK_QUEUE }: StartOptions = {},
): Promise<JobHandle> {
  const summary = (type === 'analyze' ? analysisSummary : type === 'cutover' ? cutoverSummary : jobSummary)(document);
  const { name, identity, tuning } = summary;
  const workflowId = workflowIdOf(type, name);
  const attach = async (running: Description): Promise<JobHandle> => {
    refuseOtherJob(running, summary, taskQueue);
    const job = handleOf(client, running, name);
    if (tuning && tuning.digest !== memoOf(running).tuning) await retune(job, tuning);
    return job;
  };
  const conflicting = await runningWorkflowsOf(client, name, [type, ...WORKFLOWS[type].collidesWith]);
  const other = conflicting.find((running) => running.workflowId !== workflowId);
  if (other) return other.type === type && !summary.fresh ? attach(other) : refuseCollision(name, other);
  for (;;) {
    try {
      const { firstExecutionRunId: runId } = await client.workflow.start(type, {
        workflowId,
        taskQueue,
        args: [document],
        memo: { identity, ...(tuning && { tuning: tuning.digest }) } satisfies JobMemo,
        staticSummary: `${WORKFLOWS[type].verb} \`${name}\``,
        workflowIdConflictPolicy: summary.fresh ? 'TERMINATE_EXISTING' : 'FAIL',
      });
      return new JobHandle(client, { type, name, runId, taskQueue, attached: false });
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
    const running = await describeWorkflow(client, workflowId);
    if (running && isRunning(running)) return attach(running);
  }
}

function jobSummary(document: unknown): JobSummary {
  // Loaded lazily, so that watching a job does not load the schema library.
  const { parseJob } = require('../model/job/parse') as typeof import('../model/job/parse');
  const job = parseJob(document);
  const { exportId, fresh, ...options } = job.options;
  const tables = job.tables.map(({ split, maxRejects, read, write }) => ({ split, maxRejects, read, write }));
  const tuning = { tables, options, digest: digestOf({ tables, options }) };
  return { name: job.name, identity: jobIdentity(job), exportId, fresh, tuning };
}

function analysisSummary(document: unknown): JobSummary {
  const { analysisIdentity, parseAnalysisJob } =
    require('../model/analysis/parse') as typeof import('../model/analysis/parse');
  const job = parseAnalysisJob(document);
  return { name: job.name, identity: analysisIdentity(job) };
}

function cutoverSummary(document: unknown): JobSummary {
  const { parseCutoverJob } = require('../model/cutover/parse') as typeof import('../model/cutover/parse');
  const { runningIdentity } = require('../model/cutover/define') as typeof import('../model/cutover/define');
  const job = parseCutoverJob(document);
  const { split, read, write } = job.table;
  const tables = [{ split, read, write, maxRejects: UNLIMITED_REJECTS }];
  return { name: job.name, identity: runningIdentity(job), tuning: { tables, digest: digestOf({ tables }) } };
}

function refuseCollision(name: string, other: Description): never {
  throw new RefusedError(
    `Job ${name} is still running as ${other.workflowId}, and a job can have only one workflow at a time. ` +
      `Let it finish (if it was interrupted, run the command that started it again), or stop it with \`cassferry cancel ${name}\`.`,
  );
}

function refuseOtherJob(running: Description, { name, identity, exportId }: JobSummary, taskQueue: string): void {
  const memo = memoOf(running);
  const refuse = (difference: string): never => {
    throw new RefusedError(
      `Job ${name} is already running ${difference}. Change the job back to attach to it, ` +
        `or stop it with \`cassferry cancel ${name}\` and run it again.`,
    );
  };
  if ((memo.job ?? name) !== name)
    throw new RefusedError(`The workflow ID ${running.workflowId} is taken by job ${memo.job}. Let that job finish.`);
  if ((memo.identity ?? identity) !== identity)
    refuse('with settings that differ in more than their tuning (split, read, write and maxRejects)');
  if (running.taskQueue !== taskQueue) refuse(`with other connections, on the task queue ${running.taskQueue}`);
  if (exportId !== undefined && (memo.exportId ?? exportId) !== exportId) refuse(`on the export ${memo.exportId}`);
}

async function retune(job: JobHandle, tuning: Tuning): Promise<void> {
  try {
    await job.update(MESSAGES.retune, tuning);
  } catch (error) {
    // A job that has just ended needs no tuning, and has a result to give.
    if (await job.isRunning()) throw error;
  }
}
