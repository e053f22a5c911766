import { cqlTable } from '../cql/cql-names';
import { gatesOf, mustRecheckOldTable, soakEnd, timeText } from './gates';
import { nextPhase, type Phase } from './phases';
import { type CutoverState, type CutoverStatus, hasStarted, type StartedState, UNKNOWN_STATUS } from './status';
import { warningsOf } from './warnings';

export function statusOf(state: CutoverState): CutoverStatus {
  if (!hasStarted(state)) return state.isStarting ? STARTING : UNKNOWN_STATUS;
  const { standing, evidence, request, problem } = state;
  const gates = gatesOf(state);
  const awaitingApproval =
    state.isAtApproval === true && request?.outcome !== 'pending' && gates.every(({ met }) => met);
  const soakEndsAt = gates.some(({ name }) => name === 'soak') ? soakEnd(state) : undefined;
  const warnings = warningsOf(state);
  return {
    phase: standing.phase,
    awaitingApproval,
    nextPhase: phaseToApprove(state),
    gates,
    writers: standing.writers,
    next: awaitingApproval ? `${rollbackNote(state)}Approve it: ${approvalCommand(state)}` : adviceOf(state),
    isBlocked: evidence.watch?.stray !== undefined,
    soakEndsAt: soakEndsAt === undefined ? undefined : timeText(soakEndsAt),
    problem,
    request: request && { ...request },
    archive: evidence.archive?.location,
    commands: evidence.commands,
    warnings: warnings.length > 0 ? warnings : undefined,
    history: state.history,
    differingKeys: state.differingKeys,
  };
}

const STARTING: CutoverStatus = {
  ...UNKNOWN_STATUS,
  phase: 'old-only',
  nextPhase: 'dual-write',
  gates: [
    { name: 'analysis', met: false, reason: 'the new key has not been shown to hold every row' },
    { name: 'new-table', met: false, reason: 'it is created once the analysis has passed' },
  ],
  next: 'The old table is being analysed.',
};

export function phaseToApprove(state: StartedState): Phase | undefined {
  return mustRecheckOldTable(state) ? 'retired' : nextPhase(state.standing.phase);
}

/** Whoever is invited to approve may not be the one who went back. */
function rollbackNote({ history = [], standing }: StartedState): string {
  const last = history.filter(({ kind, outcome }) => kind !== 'confirm' && outcome === 'done').at(-1);
  if (last?.kind !== 'rollback' || last.phase !== standing.phase) return '';
  const [by, why] = [last.by ? ` by ${last.by}` : '', last.reason ? ` (${last.reason})` : ''];
  const emptied = last.empties ? `, which emptied ${last.empties}` : '';
  return `It was rolled back from ${last.from} at ${timeText(Date.parse(last.at))}${by}${why}${emptied}. Put the cause right first. `;
}

function approvalCommand(state: StartedState): string {
  const phase = phaseToApprove(state);
  const table = cqlTable(state.job.from);
  const drop = phase === 'retired' ? ` --drop ${table.includes('"') ? `'${table}'` : table}` : '';
  return `cassferry cutover approve ${state.job.name} ${phase}${drop}`;
}

function adviceOf(state: StartedState): string {
  const { job, standing, evidence, request, retryAt } = state;
  const confirm = `cassferry cutover confirm ${job.name} ${standing.phase}`;
  if (request?.outcome === 'pending') {
    const empties = state.history?.find(({ id }) => id === request.id)?.empties;
    return {
      approve: `The gates are checked once more, and then ${request.phase} begins.`,
      confirm: 'The confirmation is being recorded.',
      rollback: `It goes back to ${request.phase} once no writer is behind${empties ? `, and then empties ${empties}` : ''}.`,
    }[request.kind];
  }
  if (evidence.watch?.stray) {
    return (
      'The new table lacks that change. Stop the client that made it, and make the change again through a dual ' +
      `writer. Then start another soak: ${confirm}`
    );
  }
  if (retryAt !== undefined && state.setbacks > IMMEDIATE_RETRIES) {
    const back =
      standing.phase === 'read-new' ? ` To read the old table meanwhile: cassferry cutover rollback ${job.name}` : '';
    return `It tries again at ${timeText(retryAt)}. Put the cause right, and to try at once: ${confirm}${back && `.${back}`}`;
  }
  if (evidence.commands) {
    return (
      'The cutover is complete. With auto_snapshot on, a snapshot of the old table holds its disk space until it is ' +
      `cleared. On each node, find its tags with nodetool listsnapshots, and run nodetool clearsnapshot -t TAG -- ${job.from.keyspace}`
    );
  }
  const unmet = gatesOf(state).find(({ met }) => !met);
  return unmet ? `Waiting for the gate ${unmet.name}: ${unmet.reason}.` : 'Every gate is met.';
}

/** A first verification often has rows to repair, so this many setbacks in a row are no cause for a pause. */
export const IMMEDIATE_RETRIES = 2;
