import { existsSync } from 'node:fs';
import { findJob, type JobHandle, type LiveProgress } from '../../../client';
import { findWorkflow } from '../../../client/find-job';
import { JobError, RefusedError } from '../../../model/errors/errors';
import type { WorkflowType } from '../../../model/workflow/protocol';
import type { TemporalService } from '../../../workers/temporal-service';
import { withWorkflowWorker } from '../../../workers/workflow-worker';
import type { CliContext } from '../core/context';

/** Temporal's limit. */
const MAX_ID_LENGTH = 1000;

/** Finds a job by its name or its file, and does `work` on it, also where its own command was interrupted. */
export async function withJob<T>(
  context: CliContext,
  nameOrFile: string,
  work: (job: JobHandle, temporal: TemporalService) => Promise<T>,
  types?: readonly WorkflowType[],
): Promise<T> {
  const { job, temporal } = await locateJob(context, nameOrFile, types);
  return withWorkflowWorker(temporal, job.taskQueue, () => work(job, temporal));
}

/** Finds a job by its name, its file or its workflow's ID. */
export async function locateJob(
  context: CliContext,
  nameOrFile: string,
  types?: readonly WorkflowType[],
): Promise<{ job: JobHandle; temporal: TemporalService }> {
  const name = await jobNameOf(nameOrFile);
  context.jobName = name;
  const temporal = await context.existingTemporal();
  const job =
    temporal &&
    ((name !== undefined && (await findJob(temporal.client, name, types))) ||
      (nameOrFile.length <= MAX_ID_LENGTH && (await findWorkflow(temporal.client, nameOrFile, types))));
  if (temporal && job) return { job, temporal };
  if (name === undefined)
    throw new JobError(`${nameOrFile} is not a job name, a file or a workflow ID. Give the job's \`name\`.`);
  const [server, remedy] =
    temporal && !temporal.embedded
      ? [`Temporal at ${temporal.connectionOptions.address}`, 'and TEMPORAL_NAMESPACE']
      : ["This folder's embedded Temporal server", 'and run this where the job was started, or set TEMPORAL_ADDRESS'];
  throw new RefusedError(`${server} has no job named ${name}. Check the \`name\` in its file, ${remedy}.`);
}

/** Changes a running job, and returns its new progress. */
export function controlJob(
  context: CliContext,
  nameOrFile: string,
  change: (job: JobHandle) => Promise<void>,
): Promise<LiveProgress> {
  return withJob(context, nameOrFile, async (job) => {
    await change(job);
    return { ...(await job.progress()), finishedSteps: undefined };
  });
}

async function jobNameOf(nameOrFile: string): Promise<string | undefined> {
  const isName = /^[\w.-]{1,100}$/.test(nameOrFile);
  if (isName && !(/\.(ya?ml|json)$/i.test(nameOrFile) && existsSync(nameOrFile))) return nameOrFile;
  if (!existsSync(nameOrFile)) return undefined;
  const { SettingsFile } = require('../job-file/settings-file') as typeof import('../job-file/settings-file');
  const { name } = (await SettingsFile.read(nameOrFile)).content;
  if (typeof name !== 'string') throw new JobError(`${nameOrFile}: name is missing. Add it.`);
  return name;
}
