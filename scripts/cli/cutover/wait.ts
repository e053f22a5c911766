import { setTimeout as sleep } from 'node:timers/promises';
import type { LiveCutover } from '../../../client';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import { JobError, RefusedError } from '../../../model/errors/errors';
import { EXIT, type Outcome } from '../core/command';
import type { CliContext } from '../core/context';
import { hasWorker, noWorkerAdvice } from '../jobs/worker-presence';
import { type FoundCutover, findCutover, isOpen } from './control';
import { differingKeyLines } from './differing-keys';
import { cutoverOutcome, statusLogger } from './lines';

const [QUICK_POLL_MS, SLOW_POLL_MS] = [250, 2000];
/**
 * A script starts the cutover in the background and waits at once. So its workflow may not be there yet, which takes
 * longest in a folder with no server, or the last one may still be all there is.
 */
const [FIRST_START_MS, RESTART_MS] = [60_000, 20_000];

export async function waitForPhase(
  session: CliContext,
  name: string,
  goal: Phase,
  timeoutMs: number,
): Promise<Outcome> {
  const began = Date.now();
  const waited = (): number => Date.now() - began;
  const mayBeStarting = (patienceMs: number): boolean => waited() < Math.min(patienceMs, timeoutMs);
  const { cutover, temporal } = await findSoon(session, name, () => mayBeStarting(FIRST_START_MS));
  const tell = statusLogger(session);
  let [wasOpen, hadWorker] = [false, true];
  for (;;) {
    const status = await cutover.status();
    if (hasArrived(status, goal)) return cutoverOutcome(status);
    if (isOpen(status)) {
      wasOpen = true;
      if (status.isBlocked) return givenUp(status, `is held up. ${obstacleOf(status)} ${status.next}`);
      if (waited() >= timeoutMs) {
        const keys = await differingKeyLines(session, { job: status.job, nameOrFile: name }, status.differingKeys);
        return givenUp(status, [`has not reached ${goal} in time. ${obstacleOf(status)}`, ...keys].join('\n'));
      }
      tell(status);
      const isServed = waited() < RESTART_MS || (await hasWorker(temporal, cutover.job));
      if (hadWorker && !isServed) session.note(noWorkerAdvice(temporal, cutover.job));
      hadWorker = isServed;
    } else if (wasOpen || !mayBeStarting(RESTART_MS)) {
      const outcome = givenUp(status, `has ended short of ${goal}. ${status.error?.message}`);
      return status.error?.type === JobError.name ? { ...outcome, exitCode: EXIT.usage } : outcome;
    }
    await sleep(Math.min(Math.max(QUICK_POLL_MS, waited() / 50), SLOW_POLL_MS));
  }
}

async function findSoon(session: CliContext, name: string, mayBeStarting: () => boolean): Promise<FoundCutover> {
  for (let isFirst = true; ; isFirst = false) {
    try {
      return await findCutover(session, name);
    } catch (error) {
      if (!(error instanceof RefusedError && mayBeStarting())) throw error;
      if (isFirst) session.note(`Waiting for the cutover ${session.jobName} to be started.`);
    }
    await sleep(QUICK_POLL_MS);
  }
}

/** `retired` counts as reached once its own work is done, since nothing comes after it that a script could wait for. */
function hasArrived({ phase, nextPhase, awaitingApproval, status }: LiveCutover, goal: Phase): boolean {
  if (awaitingApproval && nextPhase === goal) return true;
  return goal === 'retired' ? status === 'completed' : phase !== null && hasReached(phase, goal);
}

function obstacleOf({ gates, next }: LiveCutover): string {
  const unmet = gates.filter(({ met }) => !met).map(({ name, reason }) => `The gate ${name} is not met: ${reason}.`);
  return unmet.join(' ') || next;
}

function givenUp(status: LiveCutover, why: string): Outcome {
  const error = `The cutover ${status.job} ${why}`;
  return { json: { ...status, error: { message: error } }, lines: [], error, exitCode: EXIT.failed };
}
