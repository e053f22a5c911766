import { ActivityCancellationType, type ActivityOptions, isCancellation, scheduleActivity } from '@temporalio/workflow';
import type { AnalysisSteps } from '../../model/analysis/steps';
import type { CutoverSteps } from '../../model/cutover/steps';
import type { MigrationSteps } from '../../model/steps';
import type { VerifySteps } from '../../model/verify-steps';
import { jobFailure } from './failures';
import { plainText } from './markdown';

/** Every step that a workflow may call. workers/steps.ts lists their code. */
export type Steps = MigrationSteps & VerifySteps & AnalysisSteps & CutoverSteps;

const OPTIONS: ActivityOptions = {
  // Heartbeats find a dead worker or a stalled step, so a healthy one may take as long as it needs.
  startToCloseTimeout: '30 days',
  heartbeatTimeout: '10s',
  // No limit here: the activity counts its real failures, and sets its own back-off.
  retry: { initialInterval: '500ms', backoffCoefficient: 1 },
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
};

const PIECES = ['chunk', 'part', 'range', 'group'] as const;
type Subject = { readonly table?: { readonly name?: string } } & {
  readonly [piece in (typeof PIECES)[number]]?: unknown;
};

/** Runs a step on some worker. Its table and its chunk, part or range label it in the UI, and in a failure. */
export async function step<Name extends keyof Steps>(
  name: Name,
  input: Parameters<Steps[Name]>[0],
): Promise<Awaited<ReturnType<Steps[Name]>>> {
  const subject = input as Subject;
  const kind = PIECES.find((piece) => typeof subject[piece] === 'number');
  const piece = kind && `${kind} ${subject[kind]}`;
  const summary = [plainText(subject.table?.name ?? '', 40), piece].filter(Boolean).join(', ');
  try {
    return await scheduleActivity<Awaited<ReturnType<Steps[Name]>>>(name, [input], {
      ...OPTIONS,
      ...(summary && { summary }),
    });
  } catch (error) {
    throw isCancellation(error) ? error : jobFailure(error, piece);
  }
}
