import { type JobHandle, type JobOutcome, startJob } from '../../../client';
import { NoAnswerError } from '../../../client/job-handle';
import { isOwnError, messageOf, RefusedError } from '../../../model/errors/errors';
import { SHARED_TASK_QUEUE, type WorkflowType } from '../../../model/workflow/protocol';
import { workflowUrl } from '../../../workers/temporal-service';
import { ownTaskQueue, type RunningWorker, startWorker } from '../../../workers/worker';
import type { Outcome } from '../core/command';
import type { CliContext } from '../core/context';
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

/** Starts a job or attaches to it, shows its progress, and gives how it ended. */
export async function runJob(session: CliContext, type: WorkflowType, file: NamedJobFile): Promise<Outcome> {
  const result = await awaitJob(session, file, await hostJob(session, type, file));
  if (result.verified !== false || result.exportId === undefined) return jobOutcome(result, jobArguments(file));
  const { differenceLines } = require('../output/difference-lines') as typeof import('../output/difference-lines');
  const differences = await differenceLines(session, file, result.exportId).catch((error: unknown) => [
    '',
    printable(`The differences could not be read: ${session.scrub(messageOf(error))}`),
  ]);
  return jobOutcome(result, jobArguments(file), differences);
}

/** Starts a job or attaches to it. A job with connections gets a worker until the command ends. */
export async function hostJob(session: CliContext, type: WorkflowType, file: NamedJobFile): Promise<HostedJob> {
  const { book, document } = file;
  const temporal = await session.temporal();
  session.signal.throwIfAborted();
  const taskQueue = book ? ownTaskQueue(file.job.name, book) : SHARED_TASK_QUEUE;
  session.onInterrupt = async () => interrupted(file, undefined);
  // Side by side, because attaching with new tuning needs a worker's answer.
  const starting = book && startWorker({ temporal, book, taskQueue });
  session.defer(async () => (await starting)?.stop());
  const start = (): Promise<JobHandle> => startJob(temporal.client, type, document, { taskQueue });
  const startDespiteSlowWorker = async (error: unknown): Promise<JobHandle> => {
    if (!(error instanceof NoAnswerError && (await starting))) throw error;
    return start().catch(startDespiteSlowWorker);
  };
  const [job, worker] = await Promise.all([start().catch(startDespiteSlowWorker), starting]);
  const url = workflowUrl(temporal, job.workflowId);
  session.note(`${job.attached ? 'Continuing' : 'Started'} ${job.workflowId}${url ? `: ${url}` : '.'}`);
  return { job, worker };
}

export async function awaitJob(
  session: CliContext,
  file: NamedJobFile,
  { job, worker }: HostedJob,
): Promise<JobOutcome> {
  const watch = new JobWatch(session, job);
  session.onInterrupt = async () => interrupted(file, watch.latest);
  void watch.start();
  let outcome: JobOutcome | undefined;
  try {
    const result = resultDespiteOutages(job, session.note);
    outcome = await Promise.race([result, worker?.stopped.then(() => result) ?? result]);
    return outcome;
  } catch (error) {
    if (isOwnError(error)) throw error;
    const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
    throw new RefusedError(`Lost touch with Temporal: ${reason}. ${howToContinue(file)}`);
  } finally {
    await watch.stop(outcome);
  }
}

function interrupted(file: NamedJobFile, latest: JobOutcome | undefined): Outcome {
  const { name } = file.job;
  const message = `Interrupted. ${howToContinue(file)} To end it instead: cassferry cancel ${name}`;
  const { status = 'running', exportId, tables = [] } = latest ?? {};
  return { json: { job: name, status, exportId, tables, error: { message } }, lines: [], error: message };
}

function howToContinue({ job, book, document }: NamedJobFile): string {
  const command = Object(document.options).fresh ? 'the same command without --fresh' : 'the same command';
  return book
    ? `Job ${job.name} keeps its finished work, and ${command} continues it.`
    : `Job ${job.name} goes on with the shared workers, and ${command} watches it again.`;
}
