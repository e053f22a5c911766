import { CancellationScope, CancelledFailure, ContinueAsNew, patched, workflowInfo } from '@temporalio/workflow';
import type { JobResult } from '../../model/results/results';
import { type WorkflowType, workflowIdOf } from '../../model/workflow/protocol';
import { jobFailure } from './failures';
import { JobRun } from './job-run';
import { handleJobMessages } from './messages';
import { firstState, type RunState, upgradeState } from './run-state';

/** The frame of every workflow: it answers messages while the narrative runs, and records how that ended. */
export async function runJob(
  document: unknown,
  carried: RunState | undefined,
  narrative: (run: JobRun) => Promise<void>,
): Promise<JobResult> {
  // Only an earlier run may hand over a state. From a caller it would bypass the check of the document.
  const isContinued = workflowInfo().continuedFromExecutionRunId && carried;
  const run = new JobRun(isContinued ? upgradeState(carried) : firstState(document));
  handleJobMessages(run);
  rememberName(run);
  run.view.show();
  try {
    await narrative(run);
    run.view.show('completed');
    return run.result('completed');
  } catch (error) {
    const isCancelled = CancellationScope.current().consideredCancelled;
    if (error instanceof ContinueAsNew && !isCancelled) throw error;
    const status = isCancelled ? 'cancelled' : 'failed';
    // In the memo it can be read with no worker.
    run.updateMemo({ last: { ...run.view.progress(status), finishedSteps: undefined } });
    run.showNext(`Start the job again${isCancelled ? '' : ' once the cause is put right'}. Finished work is kept.`);
    run.view.show(status, isCancelled ? undefined : jobFailure(error).message);
    // Any other kind of error would leave the workflow looking alive, and stuck.
    throw isCancelled ? new CancelledFailure('The job was cancelled.') : jobFailure(error);
  }
}

/** The UI's form takes any workflow ID, and commands find a job by its name. */
function rememberName(run: JobRun): void {
  const { workflowId, workflowType } = workflowInfo();
  const { name } = run.state;
  if (workflowId !== workflowIdOf(workflowType as WorkflowType, name) && patched('name-in-memo'))
    run.updateMemo({ job: name });
}
