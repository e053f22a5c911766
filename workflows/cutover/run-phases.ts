import { CancellationScope, ContinueAsNew, condition } from '@temporalio/workflow';
import { backOffDelay } from '../../model/concurrency/back-off';
import { IMMEDIATE_RETRIES } from '../../model/cutover/build-status';
import type { Phase } from '../../model/cutover/phases';
import { messageOf } from '../../model/errors/errors';
import { step } from '../run/steps';
import { newExportId } from '../stages/prepare';
import { type CutoverRun, GateNotMet } from './cutover-run';

export type Runbook = Readonly<Record<Phase, (cutover: CutoverRun) => Promise<void>>>;

const RETRY_BACK_OFF = { firstMs: 5000, maxMs: 3_600_000 };
/** A cancellation must end though no worker is there to run a step. */
const WITHDRAWAL_MS = 20_000;

/** Runs the work of whichever phase Cassandra holds, until the last is done. Only a cancellation ends it sooner. */
export async function runPhases(cutover: CutoverRun, runbook: Runbook): Promise<void> {
  const { state, run } = cutover;
  for (;;) {
    const { phase, step: began } = state.standing;
    try {
      if (isInterrupted(cutover)) await serveRequest(cutover);
      else {
        const mustStop = (): boolean => isInterrupted(cutover) || state.standing.step !== began;
        const isFinished = await unless(mustStop, async () => {
          await resumePhase(cutover);
          await runbook[phase](cutover);
        });
        if (isFinished && phase === 'retired') return;
      }
    } catch (error) {
      if (CancellationScope.current().consideredCancelled) {
        await withdraw(cutover);
        await cutover.board.history.saved();
        throw error;
      }
      if (error instanceof ContinueAsNew) throw error;
      recordSetback(cutover, error);
    }
    cutover.restartPhase();
    await run.continueIfLong();
  }
}

function isInterrupted({ board: { pending } }: CutoverRun): boolean {
  return pending !== undefined && pending.kind !== 'approve';
}

/** Does the work, and says whether it finished. Once it must stop, this waits until its steps have. */
async function unless(mustStop: () => boolean, work: () => Promise<void>): Promise<boolean> {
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
    if (!mustStop() || CancellationScope.current().consideredCancelled) throw error;
    return false;
  } finally {
    hasEnded = true;
  }
}

/** Sits out the pause after a setback, and learns what earlier passes and workflows have finished. */
async function resumePhase(cutover: CutoverRun): Promise<void> {
  const { state, board } = cutover;
  const msLeft = (): number => (state.retryAt ?? 0) - Date.now();
  if (state.retryAt !== undefined)
    await cutover.stage('wait to try again', () => cutover.pollUntil(() => msLeft() <= 0, msLeft));
  await cutover.stage('read what is done', async () => {
    const { job, standing } = state;
    const evidence = await step('readEvidence', { job, generation: standing.generation });
    board.update({ evidence, retryAt: undefined, problem: undefined });
    await step('discardChecks', { job, before: newExportId() });
  });
}

async function serveRequest(cutover: CutoverRun): Promise<void> {
  const { state, board } = cutover;
  const request = board.pending;
  // The interrupted stage's cursors mean nothing now, and a rollback may continue as new while it waits.
  cutover.restartPhase();
  try {
    await (request?.kind === 'rollback' ? cutover.rollBack() : confirm(cutover));
    if (board.pending === request) board.finishRequest();
  } catch (error) {
    if (error instanceof ContinueAsNew || CancellationScope.current().consideredCancelled) throw error;
    if (board.pending === request) board.finishRequest(messageOf(error));
  }
  board.update({ retryAt: undefined, setbacks: Math.min(state.setbacks, IMMEDIATE_RETRIES) });
}

async function confirm(cutover: CutoverRun): Promise<void> {
  const { state, board } = cutover;
  if (state.job.writers === 'manual') await step('vouchForWriters', { job: state.job, phase: state.standing.phase });
  await board.poll();
  if (state.evidence.watch?.stray) await cutover.saveProgress({ watch: null, excusedUntil: state.standing.readAt });
}

function recordSetback({ board, state }: CutoverRun, error: unknown): void {
  const [reason, setbacks] = [messageOf(error), state.setbacks + 1];
  const isGate = error instanceof GateNotMet;
  const delay = setbacks <= IMMEDIATE_RETRIES ? 0 : backOffDelay(RETRY_BACK_OFF, setbacks - IMMEDIATE_RETRIES - 1);
  const retryAt = Date.now() + delay;
  board.update({ setbacks, retryAt, hasPassed: false, ...(isGate ? { finding: reason } : { problem: reason }) });
  if (board.pending?.kind === 'approve')
    board.finishRequest(isGate ? `The cutover ${state.job.name} stays in ${state.standing.phase}: ${reason}.` : reason);
}

/** Cancelling in `old-only` gives the cutover up. In any later phase the writers depend on all that it has made. */
async function withdraw({ board, state: { job, standing } }: CutoverRun): Promise<void> {
  board.update({ isAtApproval: false });
  board.finishRequest('The cutover was cancelled.');
  if (standing.phase !== 'old-only') return;
  await CancellationScope.nonCancellable(() =>
    CancellationScope.withTimeout(WITHDRAWAL_MS, () => step('withdrawCutover', { job })),
  ).catch((error: unknown) =>
    board.update({ problem: `Its tables may still be locked: ${messageOf(error)}. Start it, and cancel it again.` }),
  );
}
