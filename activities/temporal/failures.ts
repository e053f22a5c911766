/** The one place that decides whether a step is retried, and what Temporal's history records of an error. */
import { ApplicationFailure } from '@temporalio/common';
import { backOffDelay } from '../../model/concurrency/back-off';
import { codeOf, isOwnError, messageOf, RefusedError, TransientError } from '../../model/errors/errors';
import { shortMessage } from '../../model/text/short-message';
import { INTERRUPTED } from '../../model/workflow/protocol';
import type { TaskCounts } from '../../model/workflow/task-counts';
import { scratchRoot } from '../context/scratch';

const TRANSIENT_ATTEMPTS = 10;
const UNEXPECTED_ATTEMPTS = 3;
const LOST_ATTEMPTS = 10;
/** The longest delay before a retry, as a multiple of the first. */
const MAX_BACK_OFF = 30;
/** The server keeps 4 KiB of a failure that is to be retried. */
const MESSAGE_LENGTH = 3000;

/** The attempt stopped early, and another will continue it. It does not count as a failure. */
export class Interruption extends Error {
  /** The wait before the next attempt, in units of the first retry's. */
  readonly backOff: number;

  constructor(message: string, backOff = 0.1) {
    super(message);
    this.backOff = backOff;
  }

  static byPause(): Interruption {
    return new Interruption('The job is paused.', 2);
  }
}

export class Stall extends Error {
  override readonly name = 'Stall';

  constructor(silentMs: number) {
    super(`No rows have moved for ${Math.round(silentMs / 1000)} seconds. Check the network and the servers' load.`);
  }
}

/** A task that crashes its worker reports nothing, and would otherwise crash one worker after another. */
export function refuseCrashingTask(lostAttempts: number): void {
  if (lostAttempts < LOST_ATTEMPTS) return;
  throw new RefusedError(
    `${lostAttempts} workers in a row died or stopped responding in this task, and it made no progress. Their logs may say ` +
      'why. If they ran out of memory, give them more, or lower --slots. Then run the job again to continue it.',
  );
}

interface FailedAttempt {
  /** This one included. */
  readonly failures: number;
  /** A lower limit on attempts than the error's own. */
  readonly attempts?: number | undefined;
  readonly table: string | undefined;
  /** For the counts of a job that ends with this failure. */
  readonly counts?: TaskCounts;
  readonly retryMs: number;
  scrub(text: string): string;
}

export function failureOf(thrown: unknown, attempt: FailedAttempt): ApplicationFailure {
  const { failures, table, retryMs } = attempt;
  if (thrown instanceof Interruption) return bareFailure(thrown.message, INTERRUPTED, thrown.backOff * retryMs);
  const error = isFullDisk(thrown) ? fullDisk(thrown) : thrown;
  const isKnown = isOwnError(error) || error instanceof Stall;
  const isLast = failures >= Math.min(attemptsFor(error), attempt.attempts ?? Number.POSITIVE_INFINITY);

  let message = shortMessage(attempt.scrub(messageOf(error)), MESSAGE_LENGTH);
  if (table !== undefined && !namesTable(message, table)) message = `Table ${table}: ${message}`;
  if (isLast && failures > 2 && attemptsFor(error) > 1)
    message = `${message.replace(/\.?$/, '.')} It was tried ${failures} times. Run the job again to continue it.`;
  const delay = isLast ? undefined : backOffDelay({ firstMs: retryMs, maxMs: retryMs * MAX_BACK_OFF }, failures - 1);
  return bareFailure(message, isKnown ? error.name : 'UnexpectedError', delay, attempt.counts);
}

function attemptsFor(error: unknown): number {
  if (error instanceof TransientError) return TRANSIENT_ATTEMPTS;
  return isOwnError(error) ? 1 : UNEXPECTED_ATTEMPTS;
}

function namesTable(message: string, table: string): boolean {
  const words = `table ${table.toLowerCase()}`;
  const [, ...rests] = message.toLowerCase().split(words);
  return rests.some((rest) => !/^\.?\w/.test(rest));
}

/** A store reports its own full disk, so one that arrives here is the scratch folder's. DuckDB gives no code. */
function isFullDisk(error: unknown): boolean {
  if (isOwnError(error)) return false;
  return ['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '') || /No space left on device/i.test(messageOf(error));
}

function fullDisk(cause: unknown): RefusedError {
  return new RefusedError(
    `The disk of the scratch folder ${scratchRoot()} is full. Free some space, or set CASSFERRY_SCRATCH to a ` +
      'folder on a larger disk, and run the job again.',
    { cause },
  );
}

/** With no stack and no cause, which may quote a password or a row. With no delay, it is not retried. */
function bareFailure(
  message: string,
  type: string,
  nextRetryDelay: number | undefined,
  counts?: TaskCounts,
): ApplicationFailure {
  const failure = ApplicationFailure.create({
    message,
    type,
    details: counts && [counts],
    nonRetryable: nextRetryDelay === undefined,
    nextRetryDelay: nextRetryDelay && Math.ceil(nextRetryDelay),
    category: type === INTERRUPTED ? 'BENIGN' : undefined,
  });
  failure.stack = '';
  return failure;
}
