import { cqlTable } from '../cql/cql-names';
import { gatesOf, mustRecheckOldTable, soakEnd, timeText } from './gates';
import { nextPhase, type Phase } from './phases';
import { type CutoverState, type CutoverStatus, hasStarted, type StartedState, UNKNOWN_STATUS } from './status';
import { warningsOf } from './warnings';

export function statusOf(state: CutoverState): CutoverStatus {
  if (!hasStarted(state)) return state.isStarting ? STARTING : UNKNOWN_STATUS;
  const { standing: cluster, evidence: progress, request, problem } = state;
  const gates = gatesOf(state);
  const awaitingApproval =
    state.isAtApproval === true && request?.outcome !== 'pending' && gates.every(({ met }) => met);
  const soakEndsAt = gates.some(({ name }) => name === 'soak') ? soakEnd(state) : undefined;
  const warnings = warningsOf(state);
  return {
    phase: cluster.phase,
    awaitingApproval,
    nextPhase: phaseToApprove(state),
    gates,
    writers: cluster.writers,
    next: awaitingApproval ? `${rollbackNote(state)}Approve it: ${approvalCommand(state)}` : adviceOf(state),
    isBlocked: progress.watch?.stray !== undefined,
    soakEndsAt: soakEndsAt === undefined ? undefined : timeText(soakEndsAt),
    problem,
    request: request && { ...request },
    archive: progress.archive?.location,
    commands: progress.commands,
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
    { name: 'analysis', met: false, reason: 'the new key has not been checked against every row yet' },
    { name: 'new-table', met: false, reason: 'it is created once the analysis has passed' },
  ],
  next: 'The old table is being analysed.',
};

export function phaseToApprove(state: StartedState): Phase | undefined {
  return mustRecheckOldTable(state) ? 'retired' : nextPhase(state.standing.phase);
}

/** The operator who approves may not be the one who rolled back. */
function rollbackNote({ history = [], standing: cluster }: StartedState): string {
  const last = history.filter(({ kind, outcome }) => kind !== 'confirm' && outcome === 'done').at(-1);
  if (last?.kind !== 'rollback' || last.phase !== cluster.phase) return '';
  const [by, why] = [last.by ? ` by ${last.by}` : '', last.reason ? ` (${last.reason})` : ''];
  const emptied = last.empties ? `, which emptied ${last.empties}` : '';
  return `It was rolled back from ${last.from} at ${timeText(Date.parse(last.at))}${by}${why}${emptied}. Fix the cause first. `;
}

function approvalCommand(state: StartedState): string {
  const phase = phaseToApprove(state);
  const table = cqlTable(state.job.from);
  const drop = phase === 'retired' ? ` --drop ${table.includes('"') ? `'${table}'` : table}` : '';
  return `cassferry cutover approve ${state.job.name} ${phase}${drop}`;
}

function adviceOf(state: StartedState): string {
  const { job, standing: cluster, evidence: progress, request, retryAt } = state;
  const confirm = `cassferry cutover confirm ${job.name} ${cluster.phase}`;
  if (request?.outcome === 'pending') {
    const empties = state.history?.find(({ id }) => id === request.id)?.empties;
    return {
      approve: `The gates are being checked again. Then ${request.phase} begins.`,
      confirm: 'The confirmation is being recorded.',
      rollback: `It rolls back to ${request.phase} once every writer has reached the current phase${empties ? `, and then empties ${empties}` : ''}.`,
    }[request.kind];
  }
  if (progress.watch?.stray) {
    return (
      'The new table does not have that change. Stop the client that made it, and repeat the change through a dual ' +
      `writer. Then restart the soak: ${confirm}`
    );
  }
  if (retryAt !== undefined && state.setbacks > IMMEDIATE_RETRIES) {
    const back =
      cluster.phase === 'read-new' ? ` To read the old table meanwhile: cassferry cutover rollback ${job.name}` : '';
    return `The next retry is at ${timeText(retryAt)}. To retry now, fix the cause and run: ${confirm}${back && `.${back}`}`;
  }
  if (progress.commands) {
    return (
      'The cutover is complete. With auto_snapshot on, a snapshot of the old table holds its disk space until it is ' +
      `cleared. On each node, find its tags with nodetool listsnapshots, and run nodetool clearsnapshot -t TAG -- ${job.from.keyspace}`
    );
  }
  const unmet = gatesOf(state).find(({ met }) => !met);
  return unmet ? `Waiting for the gate ${unmet.name}: ${unmet.reason}.` : 'Every gate is met.';
}

/** A first verification often has rows to repair, so this many failures in a row are retried without a delay. */
export const IMMEDIATE_RETRIES = 2;
