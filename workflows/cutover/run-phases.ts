import { CancellationScope, ContinueAsNew, condition } from '@temporalio/workflow';
import { backOffDelay } from '../../model/concurrency/back-off';
import { IMMEDIATE_RETRIES } from '../../model/cutover/build-status';
import type { Phase } from '../../model/cutover/phases';
import { messageOf } from '../../model/errors/errors';
import { isCancelled } from '../run/failures';
import { step } from '../run/steps';
import { newExportId } from '../stages/prepare';
import { type CutoverRun, GateNotMet } from './cutover-run';

export type Runbook = Readonly<Record<Phase, (cutover: CutoverRun) => Promise<void>>>;

const RETRY_BACK_OFF = { firstMs: 5000, maxMs: 3_600_000 };
/** A cancellation must finish even if there is no worker to run a step. */
const WITHDRAWAL_TIMEOUT_MS = 20_000;

/** Runs the work of the phase that Cassandra holds, until the last phase is done or the workflow is cancelled. */
export async function runPhases(cutover: CutoverRun, runbook: Runbook): Promise<void> {
  for (;;) {
    const { phase, step: phaseChange } = cutover.cluster;
    try {
      if (isInterrupted(cutover)) await rollBackOrConfirm(cutover);
      else {
        const mustStop = (): boolean => isInterrupted(cutover) || cutover.cluster.step !== phaseChange;
        const isFinished = await runUnless(mustStop, async () => {
          await resumePhase(cutover);
          await runbook[phase](cutover);
        });
        if (isFinished && phase === 'retired') return;
      }
    } catch (error) {
      if (isCancelled()) {
        await withdraw(cutover);
        await cutover.tracker.history.saved();
        throw error;
      }
      if (error instanceof ContinueAsNew) throw error;
      recordFailure(cutover, error);
    }
    cutover.restartPhase();
    await cutover.run.continueIfLong();
  }
}

function isInterrupted({ tracker: { pending } }: CutoverRun): boolean {
  return pending !== undefined && pending.kind !== 'approve';
}

/** Returns whether the work finished. Once `mustStop`, it cancels the work and waits for its steps to end. */
async function runUnless(mustStop: () => boolean, work: () => Promise<void>): Promise<boolean> {
  const scope = new CancellationScope();
  let hasEnded = false;
  void CancellationScope.nonCancellable(async () => {
    await condition(() => hasEnded || mustStop());
    if (!hasEnded) scope.cancel();
  });
  try {
    await scope.run(work);
    return true;
  } catch (error) {
    if (!mustStop() || isCancelled()) throw error;
    return false;
  } finally {
    hasEnded = true;
  }
}

/** Waits for the back-off after a failure, and loads the progress of earlier attempts and workflows. */
async function resumePhase(cutover: CutoverRun): Promise<void> {
  const { job, state, tracker } = cutover;
  const msLeft = (): number => (state.retryAt ?? 0) - Date.now();
  const loadProgress = async (): Promise<void> => {
    const progress = await step('readEvidence', { job, generation: cutover.cluster.generation });
    tracker.update({ evidence: progress, retryAt: undefined, problem: undefined });
    await step('discardChecks', { job, before: newExportId() });
  };
  if (state.retryAt !== undefined)
    await cutover.stage('wait to try again', () => cutover.pollUntil(() => msLeft() <= 0, msLeft));
  await cutover.stage('read what is done', loadProgress);
}

async function rollBackOrConfirm(cutover: CutoverRun): Promise<void> {
  const { state, tracker } = cutover;
  const request = tracker.pending;
  // The interrupted stage's cursors are no longer valid, and a rollback may continue as new while it waits.
  cutover.restartPhase();
  try {
    await (request?.kind === 'rollback' ? cutover.rollBack() : confirm(cutover));
    if (tracker.pending === request) tracker.finishRequest();
  } catch (error) {
    if (error instanceof ContinueAsNew || isCancelled()) throw error;
    if (tracker.pending === request) tracker.finishRequest(messageOf(error));
  }
  tracker.update({ retryAt: undefined, setbacks: Math.min(state.setbacks, IMMEDIATE_RETRIES) });
}

async function confirm(cutover: CutoverRun): Promise<void> {
  const { job } = cutover;
  if (job.writers === 'manual') await step('vouchForWriters', { job, phase: cutover.cluster.phase });
  await cutover.tracker.poll();
  if (cutover.progress.watch?.stray) await cutover.saveProgress({ watch: null, excusedUntil: cutover.cluster.readAt });
}

function recordFailure({ job, cluster, state, tracker }: CutoverRun, error: unknown): void {
  const [reason, failures] = [messageOf(error), state.setbacks + 1];
  const isGate = error instanceof GateNotMet;
  const delay = failures <= IMMEDIATE_RETRIES ? 0 : backOffDelay(RETRY_BACK_OFF, failures - IMMEDIATE_RETRIES - 1);
  const cause = isGate ? { finding: reason } : { problem: reason };
  tracker.update({ setbacks: failures, retryAt: Date.now() + delay, hasPassed: false, ...cause });
  if (tracker.pending?.kind === 'approve')
    tracker.finishRequest(isGate ? `The cutover ${job.name} stays in ${cluster.phase}: ${reason}.` : reason);
}

/** Cancelling in `old-only` abandons the cutover. In any later phase the writers depend on its tables. */
async function withdraw({ job, cluster, tracker }: CutoverRun): Promise<void> {
  tracker.update({ isAtApproval: false });
  tracker.finishRequest('The cutover was cancelled.');
  if (cluster.phase !== 'old-only') return;
  await CancellationScope.nonCancellable(() =>
    CancellationScope.withTimeout(WITHDRAWAL_TIMEOUT_MS, () => step('withdrawCutover', { job })),
  ).catch((error: unknown) =>
    tracker.update({
      problem: `Its tables may still be locked: ${messageOf(error)}. To unlock them, start the cutover again, and cancel it in old-only.`,
    }),
  );
}
