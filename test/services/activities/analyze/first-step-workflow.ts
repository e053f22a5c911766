import type { CutoverJob } from '../../../../model/cutover/job';
import { analyzeCutover } from '../../../../workflows/analyze';
import { runJob } from '../../../../workflows/run/run-job';

/** A cutover that ends after its first step. */
export function firstStep(job: CutoverJob) {
  return runJob(job, undefined, async (run) => void (await analyzeCutover(run, job)));
}
