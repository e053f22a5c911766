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

const isHistoryLong = (): boolean => workflowInfo().continueAsNewSuggested;

/** Handlers only record a request and wait for its outcome. The narrative carries it out, across continue-as-new. */
export function handleCutoverMessages(board: CutoverTracker): void {
  setHandler(defineQuery<CutoverStatus>(CUTOVER_MESSAGES.gates), () => board.status, {
    description: 'The phase, every gate, the writers, and what comes next. No input.',
  });
  takeRequests(board, 'approve', unlessPaused(board, validateApproval), {
    description: `Checks the gates again, and goes on to the next phase. Input: ${INPUT_EXAMPLES.approve}`,
  });
  takeRequests(board, 'confirm', validateConfirmation, {
    description: `Vouches that all applications work in this phase, or that a failed gate's cause is gone. Input: ${INPUT_EXAMPLES.confirm}`,
  });
  takeRequests(board, 'rollback', validateRollback, {
    description: `Goes one phase back, from read-new or dual-write. A return to old-only empties the new table. Input: ${INPUT_EXAMPLES.rollback}`,
  });
  answerRechecks(board);
}

function takeRequests(
  board: CutoverTracker,
  kind: CutoverRequest['kind'],
  judge: RequestValidator,
  { description }: { readonly description: string },
): void {
  const judged = (input: unknown): ReturnType<RequestValidator> => {
    try {
      return judge(board.state, input);
    } catch (error) {
      throw jobFailure(error);
    }
  };
  const handler = async (input: unknown): Promise<CutoverStatus> => {
    // Release 0.1.0 kept no history, and ignored the input of a rollback.
    const isRecorded = patched('request-history');
    const phase = judged(isRecorded || kind !== 'rollback' ? input : undefined);
    const step = board.state.standing?.step;
    if (!phase || !step) return { ...board.status, request: undefined };
    if (board.pending?.kind !== kind) board.finishRequest(`A ${kind} was asked for meanwhile.`);
    const request: CutoverRequest = board.pending ?? { id: uuid4(), kind, phase, step, outcome: 'pending' };
    if (isRecorded && !board.pending) {
      const update = { runId: workflowInfo().runId, updateId: currentUpdateInfo()?.id ?? '' };
      board.history.add(request, noteOf(input), update);
    }
    board.update({ request });
    await condition(() => request.outcome !== 'pending' || isHistoryLong(), ANSWER_MS);
    if (request.reason !== undefined) throw ApplicationFailure.nonRetryable(request.reason, RefusedError.name);
    return { ...board.status, request };
  };
  setHandler(defineUpdate<CutoverStatus, [unknown]>(CUTOVER_MESSAGES[kind]), handler, {
    validator: (input) => void judged(input),
    description,
  });
}

function unlessPaused({ run }: CutoverTracker, judge: RequestValidator): RequestValidator {
  return (state, input) => {
    const phase = judge(state, input);
    if (phase && run.memo.paused)
      throw new RefusedError(`The cutover is paused. First run: cassferry resume ${run.state.name}`);
    return phase;
  };
}

/** A long wait looks at Cassandra only now and then. This looks at once, for whoever is asking. */
function answerRechecks(board: CutoverTracker): void {
  let isLooking = false;
  const look = async (): Promise<void> => {
    isLooking = true;
    // The narrative's own look reports what is wrong.
    await board.poll().catch(() => {});
    isLooking = false;
  };
  const handler = async (): Promise<CutoverStatus> => {
    if (!isLooking) void look();
    await condition(() => !isLooking, RECHECK_MS);
    return board.status;
  };
  setHandler(defineUpdate<CutoverStatus>(CUTOVER_MESSAGES.recheck), handler, {
    // A refused update adds nothing to the history, however often a script asks.
    validator: () => {
      if (!board.state.standing || isHistoryLong())
        throw ApplicationFailure.nonRetryable(
          'The cutover is busy. The query gates has its last look.',
          RefusedError.name,
        );
    },
    unfinishedPolicy: HandlerUnfinishedPolicy.ABANDON,
    description: 'Reads the phase and the leases now, and gives the gates. No input.',
  });
}
