import { HandlerUnfinishedPolicy } from '@temporalio/common';
import {
  ApplicationFailure,
  condition,
  currentUpdateInfo,
  defineQuery,
  defineUpdate,
  patched,
  setHandler,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import type { RequestKind } from '../../model/cutover/history';
import type { Phase } from '../../model/cutover/phases';
import {
  INPUT_EXAMPLES,
  noteOf,
  type RequestValidator,
  validateApproval,
  validateConfirmation,
  validateRollback,
} from '../../model/cutover/requests';
import { CUTOVER_MESSAGES, type CutoverRequest, type CutoverStatus } from '../../model/cutover/status';
import { RefusedError } from '../../model/errors/errors';
import { jobFailure } from '../run/failures';
import type { CutoverTracker } from './tracker';

/** A request that takes longer, such as the approval of a large table, is answered as pending. */
const ANSWER_MS = 15_000;
const RECHECK_MS = 3000;

const DESCRIPTIONS: Record<RequestKind, string> = {
  approve: 'Checks the gates again, and starts the next phase.',
  confirm: 'Confirms that all applications are in this phase, or that the cause of a failed gate is fixed.',
  rollback: 'Goes back one phase, from read-new or dual-write. A rollback to old-only empties the new table.',
};

const isHistoryLong = (): boolean => workflowInfo().continueAsNewSuggested;

/** Handlers only record a request and wait for its outcome. `runPhases` executes it, across continue-as-new. */
export function handleCutoverMessages(tracker: CutoverTracker): void {
  setHandler(defineQuery<CutoverStatus>(CUTOVER_MESSAGES.gates), () => tracker.status, {
    description: 'The phase, every gate, the writers, and what comes next. No input.',
  });
  handleRequests(tracker, 'approve', validateApproval);
  handleRequests(tracker, 'confirm', validateConfirmation);
  handleRequests(tracker, 'rollback', validateRollback);
  handleRechecks(tracker);
}

function handleRequests(tracker: CutoverTracker, kind: RequestKind, validate: RequestValidator): void {
  const validated = (input: unknown): Phase | undefined => {
    try {
      const phase = validate(tracker.state, input);
      if (phase && kind === 'approve' && tracker.run.memo.paused)
        throw new RefusedError(`The cutover is paused. First run: cassferry resume ${tracker.run.state.name}`);
      return phase;
    } catch (error) {
      throw jobFailure(error);
    }
  };
  const handler = async (input: unknown): Promise<CutoverStatus> => {
    // Release 0.1.0 kept no history, and ignored the input of a rollback.
    const isRecorded = patched('request-history');
    const phase = validated(isRecorded || kind !== 'rollback' ? input : undefined);
    const step = tracker.state.standing?.step;
    if (!phase || !step) return { ...tracker.status, request: undefined };
    if (tracker.pending?.kind !== kind) tracker.finishRequest(`A later ${kind} request replaced it.`);
    const request: CutoverRequest = tracker.pending ?? { id: uuid4(), kind, phase, step, outcome: 'pending' };
    if (isRecorded && !tracker.pending) {
      const update = { runId: workflowInfo().runId, updateId: currentUpdateInfo()?.id ?? '' };
      tracker.history.add(request, noteOf(input), update);
    }
    tracker.update({ request });
    await condition(() => request.outcome !== 'pending' || isHistoryLong(), ANSWER_MS);
    if (request.reason !== undefined) throw ApplicationFailure.nonRetryable(request.reason, RefusedError.name);
    return { ...tracker.status, request };
  };
  setHandler(defineUpdate<CutoverStatus, [unknown]>(CUTOVER_MESSAGES[kind]), handler, {
    validator: (input) => void validated(input),
    description: `${DESCRIPTIONS[kind]} Input: ${INPUT_EXAMPLES[kind]}`,
  });
}

/** During a long wait, polls are up to a minute apart. This update polls at once. */
function handleRechecks(tracker: CutoverTracker): void {
  let isPolling = false;
  const poll = async (): Promise<void> => {
    isPolling = true;
    // The runbook's own poll reports the failure.
    await tracker.poll().catch(() => {});
    isPolling = false;
  };
  const handler = async (): Promise<CutoverStatus> => {
    if (!isPolling) void poll();
    await condition(() => !isPolling, RECHECK_MS);
    return tracker.status;
  };
  setHandler(defineUpdate<CutoverStatus>(CUTOVER_MESSAGES.recheck), handler, {
    // A refused update adds nothing to the history, however often a script asks.
    validator: () => {
      if (!tracker.state.standing || isHistoryLong())
        throw ApplicationFailure.nonRetryable(
          'The cutover cannot poll Cassandra now. Run the `gates` query for the latest result.',
          RefusedError.name,
        );
    },
    unfinishedPolicy: HandlerUnfinishedPolicy.ABANDON,
    description: 'Reads the phase and the leases now, and returns the gates. No input.',
  });
}
