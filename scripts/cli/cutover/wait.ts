import { setTimeout as sleep } from 'node:timers/promises';
import type { LiveCutover } from '../../../client';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import { JobError, RefusedError } from '../../../model/errors/errors';
import { isOpen } from '../../../model/results/results';
import type { CliContext } from '../core/context';
import { EXIT, errorOutcome, type Outcome } from '../core/outcome';
import { hasWorker, noWorkerAdvice } from '../jobs/worker-presence';
import { type FoundCutover, findCutover } from './control';
import { differingKeyLines } from './differing-keys';
import { cutoverOutcome, statusLogger } from './lines';

const [QUICK_POLL_MS, SLOW_POLL_MS] = [250, 2000];
/**
 * A script starts the cutover in the background and waits at once. So its workflow may not be there yet, which takes
 * longest in a folder with no server, or only the previous workflow may be there.
 */
const [FIRST_START_MS, RESTART_MS] = [60_000, 20_000];

export async function waitForPhase(
  context: CliContext,
  name: string,
  goal: Phase,
  timeoutMs: number,
): Promise<Outcome> {
  const began = Date.now();
  const waited = (): number => Date.now() - began;
  const mayBeStarting = (graceMs: number): boolean => waited() < Math.min(graceMs, timeoutMs);
  const { cutover, temporal } = await findSoon(context, name, () => mayBeStarting(FIRST_START_MS));
  const logStatus = statusLogger(context);
  let [wasOpen, hadWorker] = [false, true];
  for (;;) {
    const status = await cutover.status();
    if (hasArrived(status, goal)) return cutoverOutcome(status);
    if (isOpen(status.status)) {
      wasOpen = true;
      if (status.isBlocked) return waitFailed(status, `is blocked. ${unmetGatesText(status)} ${status.next}`);
      if (waited() >= timeoutMs) {
        const keys = await differingKeyLines(context, status, name);
        return waitFailed(status, [`has not reached ${goal} in time. ${unmetGatesText(status)}`, ...keys].join('\n'));
      }
      logStatus(status);
      const isWorkerUp = waited() < RESTART_MS || (await hasWorker(temporal, cutover.job));
      if (hadWorker && !isWorkerUp) context.note(noWorkerAdvice(temporal, cutover.job));
      hadWorker = isWorkerUp;
    } else if (wasOpen || !mayBeStarting(RESTART_MS)) {
      const outcome = waitFailed(status, `ended before it reached ${goal}. ${status.error?.message}`);
      return status.error?.type === JobError.name ? { ...outcome, exitCode: EXIT.usage } : outcome;
    }
    await sleep(Math.min(Math.max(QUICK_POLL_MS, waited() / 50), SLOW_POLL_MS));
  }
}

async function findSoon(context: CliContext, name: string, mayBeStarting: () => boolean): Promise<FoundCutover> {
  for (let isFirst = true; ; isFirst = false) {
    try {
      return await findCutover(context, name);
    } catch (error) {
      if (!(error instanceof RefusedError && mayBeStarting())) throw error;
      if (isFirst) context.note(`Waiting for the cutover ${context.jobName} to be started.`);
    }
    await sleep(QUICK_POLL_MS);
  }
}

/** `retired` counts as reached once its own work is done, since nothing comes after it that a script could wait for. */
function hasArrived({ phase, nextPhase, awaitingApproval, status }: LiveCutover, goal: Phase): boolean {
  if (awaitingApproval && nextPhase === goal) return true;
  return goal === 'retired' ? status === 'completed' : phase !== null && hasReached(phase, goal);
}

function unmetGatesText({ gates, next }: LiveCutover): string {
  const unmet = gates.filter(({ met }) => !met).map(({ name, reason }) => `The gate ${name} is not met: ${reason}.`);
  return unmet.join(' ') || next;
}

function waitFailed(status: LiveCutover, why: string): Outcome {
  return { ...errorOutcome(status, `The cutover ${status.job} ${why}`), exitCode: EXIT.failed };
}
