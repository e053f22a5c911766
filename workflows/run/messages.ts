import { ApplicationFailure, defineQuery, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';
import { JobError } from '../../model/errors/errors';
import type { JobProgress } from '../../model/results/results';
import { MESSAGES, type Tuning } from '../../model/workflow/protocol';
import { validCounts } from '../../model/workflow/task-counts';
import type { JobRun } from './job-run';
import { isTuning } from './tuning';

const THROTTLE_EXAMPLE = '{"rowsPerSecond": 5000}';
const RETUNE_EXAMPLE = '{"tables": [{"write": {"concurrency": 4}, "maxRejects": 500}]}';

/** The queries, signals and updates that every job handles. */
export function handleJobMessages(run: JobRun): void {
  const progress = (counts: unknown): JobProgress => run.view.progress(undefined, validCounts(counts));
  setHandler(defineQuery<JobProgress, [unknown]>(MESSAGES.progress), progress, {
    description: 'The current stage, and the counts of each table. No input.',
  });
  setHandler(defineSignal<[unknown]>(MESSAGES.taskCounts), (counts) => run.view.advance(validCounts(counts)), {
    description: 'Sent by workers, with the row counts of running tasks.',
  });
  // Updates and not signals: the sender gets an acknowledgement, and a bad value is refused.
  setHandler(defineUpdate(MESSAGES.pause), () => run.updateMemo({ paused: true }), {
    description: 'Stops moving rows within seconds, until resume. No input.',
  });
  setHandler(defineUpdate(MESSAGES.resume), () => run.updateMemo({ paused: false }), {
    description: 'Resumes a paused job. No input.',
  });
  setHandler(
    defineUpdate<void, [unknown]>(MESSAGES.throttle),
    (input) => run.updateMemo({ rowsPerSecond: rateOf(input) }),
    {
      validator: (input) => void rateOf(input),
      description: `Limits the rows per second of the whole job. 0 removes every limit. Input: ${THROTTLE_EXAMPLE}, or just 5000`,
    },
  );
  setHandler(defineUpdate<void, [Tuning]>(MESSAGES.retune), (tuning) => run.retune(tuning), {
    validator: (tuning) => {
      if (!isTuning(tuning))
        refuse(`retune takes split, read, write and maxRejects for each table, as in ${RETUNE_EXAMPLE}.`);
    },
    description: `Replaces split, read, write and maxRejects of each entry under tables. Input: ${RETUNE_EXAMPLE}`,
  });
}

function rateOf(input: unknown): number {
  const rate = typeof input === 'object' ? (input as { rowsPerSecond?: unknown } | null)?.rowsPerSecond : input;
  if (typeof rate === 'number' && Number.isSafeInteger(rate) && rate >= 0) return rate;
  return refuse(`throttle takes a whole number of rows per second, or 0 for no limit, as in ${THROTTLE_EXAMPLE}.`);
}

function refuse(message: string): never {
  throw ApplicationFailure.nonRetryable(message, JobError.name);
}
