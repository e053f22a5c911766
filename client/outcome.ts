import { type Client, WorkflowContinuedAsNewError, WorkflowFailedError } from '@temporalio/client';
import { ApplicationFailure, CancelledFailure, TerminatedFailure } from '@temporalio/common';
import { JobError } from '../model/errors/errors';
import type { JobResult } from '../model/results/results';
import { memoOf } from './description';

export interface JobOutcome extends JobResult {
  /** `type` is `JobError` where the job itself is wrong, and `RefusedError` where it was refused. */
  error?: { message: string; type?: string | undefined } | undefined;
}

/** Whether a job failed because its document is wrong: exit code 2. */
export function isJobError({ error }: JobOutcome): boolean {
  return error?.type === JobError.name;
}

interface RunRef {
  readonly job: string;
  readonly workflowId: string;
  readonly runId: string;
}

/** Waits for the last of a chain of runs. It follows them itself, since a failure leaves its counts in that run's memo. */
export async function outcomeOf(client: Client, run: RunRef): Promise<JobOutcome> {
  const handle = client.workflow.getHandle(run.workflowId, run.runId, { followRuns: false });
  try {
    return await handle.result();
  } catch (error) {
    if (error instanceof WorkflowContinuedAsNewError)
      return outcomeOf(client, { ...run, runId: error.newExecutionRunId });
    if (!(error instanceof WorkflowFailedError)) throw error;
    const { last, exportId } = memoOf(await handle.describe());
    const counts = (status: JobResult['status']): JobResult => ({
      job: run.job,
      status,
      exportId,
      ...(last?.existingExport && { existingExport: last.existingExport }),
      tables: last?.tables ?? [],
    });
    const { cause } = error;
    if (cause instanceof CancelledFailure || cause instanceof TerminatedFailure) {
      const verb = cause instanceof CancelledFailure ? 'cancelled' : 'terminated';
      return { ...counts('cancelled'), error: { message: `Job ${run.job} was ${verb}. Run it again to continue it.` } };
    }
    const type = (cause instanceof ApplicationFailure && cause.type) || undefined;
    return { ...counts('failed'), error: { message: (cause ?? error).message, type } };
  }
}
