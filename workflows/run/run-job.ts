import { CancelledFailure, ContinueAsNew, patched, workflowInfo } from '@temporalio/workflow';
import type { JobResult } from '../../model/results/results';
import { type WorkflowType, workflowIdOf } from '../../model/workflow/protocol';
import { isCancelled, jobFailure } from './failures';
import { JobRun } from './job-run';
import { handleJobMessages } from './messages';
import { firstState, type RunState, upgradeState } from './run-state';

/** Wraps every workflow: handles queries and updates while `body` runs, and records how it ended. */
export async function runJob(
  document: unknown,
  carried: RunState | undefined,
  body: (run: JobRun) => Promise<void>,
): Promise<JobResult> {
  // Only continue-as-new may pass a state. One from a caller would bypass the validation of the document.
  const isContinued = workflowInfo().continuedFromExecutionRunId && carried;
  const run = new JobRun(isContinued ? upgradeState(carried) : firstState(document));
  handleJobMessages(run);
  saveNameInMemo(run);
  run.view.show();
  try {
    await body(run);
    run.view.show('completed');
    return run.view.result('completed');
  } catch (error) {
    const wasCancelled = isCancelled();
    if (error instanceof ContinueAsNew && !wasCancelled) throw error;
    const status = wasCancelled ? 'cancelled' : 'failed';
    // In the memo it can be read with no worker.
    run.updateMemo({ last: { ...run.view.progress(status), finishedSteps: undefined } });
    run.showNext(`Start the job again${wasCancelled ? '' : ' after fixing the cause'}. Finished work is kept.`);
    run.view.show(status, wasCancelled ? undefined : jobFailure(error).message);
    // Any other kind of error would fail only the workflow task, which Temporal retries for ever.
    throw wasCancelled ? new CancelledFailure('The job was cancelled.') : jobFailure(error);
  }
}

/** The UI's form takes any workflow ID, and commands find a job by its name. */
function saveNameInMemo(run: JobRun): void {
  const { workflowId, workflowType } = workflowInfo();
  const { name } = run.state;
  if (workflowId !== workflowIdOf(workflowType as WorkflowType, name) && patched('name-in-memo'))
    run.updateMemo({ job: name });
}
