import { ActivityCancellationType, type ActivityOptions, isCancellation, scheduleActivity } from '@temporalio/workflow';
import type { AnalysisSteps } from '../../model/analysis/steps';
import type { CutoverSteps } from '../../model/workflow/cutover-steps';
import type { MigrationSteps } from '../../model/workflow/migration-steps';
import { type TaskSubject, workUnitOf } from '../../model/workflow/task-counts';
import type { VerifySteps } from '../../model/workflow/verify-steps';
import { jobFailure } from './failures';
import { plainText } from './markdown';
import { runningTasks } from './running-tasks';

/** Every step that a workflow may call. workers/steps.ts lists their code. */
type Steps = MigrationSteps & VerifySteps & AnalysisSteps & CutoverSteps;
export type StepOutput<Name extends keyof Steps> = Awaited<ReturnType<Steps[Name]>>;

const OPTIONS: ActivityOptions = {
  // Heartbeats detect a dead worker or a stalled step, so a healthy one may take as long as it needs.
  startToCloseTimeout: '30 days',
  heartbeatTimeout: '10s',
  // No limit here: the activity counts its real failures, and sets its own back-off.
  retry: { initialInterval: '500ms', backoffCoefficient: 1 },
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
};

/** Runs a step on some worker. Its table and its chunk, part or range label it in the UI, and in a failure. */
export async function step<Name extends keyof Steps>(
  name: Name,
  input: Parameters<Steps[Name]>[0],
): Promise<StepOutput<Name>> {
  const subject = input as TaskSubject;
  const workUnit = workUnitOf(subject);
  const summary = [plainText(subject.table?.name ?? '', 40), workUnit].filter(Boolean).join(', ');
  try {
    const activity = scheduleActivity<StepOutput<Name>>(name, [input], {
      ...OPTIONS,
      ...(summary && { summary }),
    });
    return await runningTasks.track(name, subject, activity);
  } catch (error) {
    throw isCancellation(error) ? error : jobFailure(error, workUnit);
  }
}
