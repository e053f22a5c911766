import { runDirectly } from '../../../activities/context/direct-task';
import { refuseWhileLeased } from '../../../activities/records/job-lease';
import { describeWorkflow, memoOf } from '../../../client/description';
import { runningWorkflowsOf } from '../../../client/find-job';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import type { Execution } from '../../../model/task/task';
import type { CliContext } from '../core/context';

/** Temporal knows which export its own runs use. A run on another service is visible only by its lease in staging. */
export async function refuseIfInUse(context: CliContext, { store, jobName, exportId }: ExportFolder): Promise<void> {
  const temporal = await context.existingTemporal().catch((error: unknown) => {
    context.note(`Cannot ask Temporal whether a running job uses this export. ${messageOf(error)}`);
  });
  const running = temporal ? await runningWorkflowsOf(temporal.client, jobName) : [];
  // A job that has not chosen its export yet may choose this one.
  const user = running.find((description) => (memoOf(description).exportId ?? exportId) === exportId);
  if (user) {
    throw new RefusedError(
      `Export ${exportId} is in use by ${user.workflowId}. Let that finish, or stop it with \`cassferry cancel ${jobName}\`.`,
    );
  }
  // A run on this service can be ignored: it has ended, or it uses another export.
  const mayUseIt = async ({ workflowId, runId }: Execution): Promise<false | undefined> =>
    temporal && (await describeWorkflow(temporal.client, workflowId, runId)) ? false : undefined;
  await runDirectly((task) => refuseWhileLeased(store, jobName, task), {
    signal: context.signal,
    isRunning: mayUseIt,
  }).catch((error: unknown) => {
    if (!(error instanceof RefusedError)) throw error;
    throw new RefusedError(`Nothing was removed, since export ${exportId} may be in use. ${error.message}`);
  });
}
