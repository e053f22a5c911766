/** Starts and watches cassferry's jobs from an application. */

export type { Phase } from '../model/cutover/phases';
export type { CutoverStatus, Gate } from '../model/cutover/status';
export { JobError, RefusedError } from '../model/errors/errors';
export type { JobDocument } from '../model/job/schema';
export type { JobProgress, JobResult, JobStatus, StepProgress, TableResult } from '../model/results/results';
export { SHARED_TASK_QUEUE, type WorkflowType, workflowIdOf } from '../model/workflow/protocol';
export { CutoverHandle, type LiveCutover } from './cutover-handle';
export { findJob } from './find-job';
export { JobHandle, type LiveProgress } from './job-handle';
export { isJobError, type JobOutcome } from './outcome';
export { type StartOptions, startJob } from './start-job';
