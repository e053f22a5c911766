import { cutoverIdentity } from '../cutover/define';
import type { CutoverJob } from '../cutover/job';
import { isCutoverDocument, parseCutoverJob } from '../cutover/parse';
import { JobError } from '../errors/errors';
import { settingsOf } from '../job/analysis-options';
import { digestOf, jobIdentity } from '../job/identity';
import type { Job } from '../job/job';
import { parseJob } from '../job/parse';

export type AnalysisJob = CutoverJob | Job;

/** Checks the argument of the workflow `analyze`: a cutover job, or one that moves tables. */
export function parseAnalysisJob(document: unknown): AnalysisJob {
  if (isCutoverDocument(document)) return parseCutoverJob(document);
  const job = parseJob(document);
  if (job.tables.every(({ to }) => to === undefined))
    throw new JobError('No table of the job has a target, so there is no key to analyse. Add `to: KEYSPACE.TABLE`.');
  return job;
}

/** It includes the options, since a running analysis cannot give results for other limits. */
export function analysisIdentity(job: AnalysisJob): string {
  return digestOf(['tables' in job ? jobIdentity(job) : cutoverIdentity(job), settingsOf(job.options)]);
}
