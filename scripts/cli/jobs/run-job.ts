import { type JobHandle, type JobOutcome, startJob } from '../../../client';
import { NoAnswerError } from '../../../client/job-handle';
import { isOwnError, messageOf, RefusedError } from '../../../model/errors/errors';
import { SHARED_TASK_QUEUE, type WorkflowType } from '../../../model/workflow/protocol';
import { workflowUrl } from '../../../workers/temporal-service';
import { ownTaskQueue, type RunningWorker, startWorker } from '../../../workers/worker';
import type { CliContext } from '../core/context';
import { errorOutcome, type Outcome } from '../core/outcome';
import { type JobFile, jobArguments } from '../job-file/job-file';
import { jobOutcome } from '../output/job-outcome';
import { printable } from '../terminal/text';
import { JobWatch } from './job-watch';
import { resultDespiteOutages } from './temporal-outage';

type NamedJobFile = JobFile<{ readonly name: string }>;

export interface HostedJob {
  readonly job: JobHandle;
  /** The command's own, where the job has connections. */
  readonly worker: RunningWorker | undefined;
}

/** Starts a job or attaches to it, shows its progress, and returns how it ended. */
export async function runJob(context: CliContext, type: WorkflowType, file: NamedJobFile): Promise<Outcome> {
  const result = await awaitJob(context, file, await hostJob(context, type, file));
  if (result.verified !== false || result.exportId === undefined) return jobOutcome(result, jobArguments(file));
  const { differenceLines } = require('../output/difference-lines') as typeof import('../output/difference-lines');
  const differences = await differenceLines(context, file, result.exportId).catch((error: unknown) => [
    '',
    printable(`The differences could not be read: ${context.scrub(messageOf(error))}`),
  ]);
  return jobOutcome(result, jobArguments(file), differences);
}

/** Starts a job or attaches to it. A job with connections gets a worker until the command ends. */
export async function hostJob(context: CliContext, type: WorkflowType, file: NamedJobFile): Promise<HostedJob> {
  const { configs, document } = file;
  const temporal = await context.temporal();
  context.signal.throwIfAborted();
  const taskQueue = configs ? ownTaskQueue(file.job.name, configs) : SHARED_TASK_QUEUE;
  context.onInterrupt = async () => interrupted(file, undefined);
  // Concurrently, because attaching with new tuning needs a worker's answer.
  const starting = configs && startWorker({ temporal, configs, taskQueue });
  context.defer(async () => (await starting)?.stop());
  const start = (): Promise<JobHandle> => startJob(temporal.client, type, document, { taskQueue });
  const startDespiteSlowWorker = async (error: unknown): Promise<JobHandle> => {
    if (!(error instanceof NoAnswerError && (await starting))) throw error;
    return start().catch(startDespiteSlowWorker);
  };
  const [job, worker] = await Promise.all([start().catch(startDespiteSlowWorker), starting]);
  const url = workflowUrl(temporal, job.workflowId);
  context.note(`${job.attached ? 'Continuing' : 'Started'} ${job.workflowId}${url ? `: ${url}` : '.'}`);
  return { job, worker };
}

export async function awaitJob(
  context: CliContext,
  file: NamedJobFile,
  { job, worker }: HostedJob,
): Promise<JobOutcome> {
  const watch = new JobWatch(context, job);
  context.onInterrupt = async () => interrupted(file, watch.latest);
  void watch.start();
  let outcome: JobOutcome | undefined;
  try {
    const result = resultDespiteOutages(job, context.note);
    outcome = await Promise.race([result, worker?.stopped.then(() => result) ?? result]);
    return outcome;
  } catch (error) {
    if (isOwnError(error)) throw error;
    const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
    throw new RefusedError(`The connection to Temporal was lost: ${reason}. ${howToContinue(file)}`);
  } finally {
    await watch.stop(outcome);
  }
}

function interrupted(file: NamedJobFile, latest: JobOutcome | undefined): Outcome {
  const { name } = file.job;
  const message = `Interrupted. ${howToContinue(file)} To end it instead: cassferry cancel ${name}`;
  const { status = 'running', exportId, tables = [] } = latest ?? {};
  return errorOutcome({ job: name, status, exportId, tables }, message);
}

function howToContinue({ job, configs, document }: NamedJobFile): string {
  const command = Object(document.options).fresh ? 'the same command without --fresh' : 'the same command';
  return configs
    ? `Job ${job.name} keeps its finished work, and ${command} continues it.`
    : `Job ${job.name} keeps running on the shared workers, and ${command} shows its progress again.`;
}
