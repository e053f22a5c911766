/** Validates an operator's request against the last poll. The workflow checks again before it acts. */
import { cqlTable, parseTableName, type TableName } from '../cql/cql-names';
import { JobError, RefusedError } from '../errors/errors';
import { phaseToApprove } from './build-status';
import { unmetGates } from './gates';
import type { RequestNote } from './history';
import { hasReached, isPhase, PHASES, type Phase, rollbackPhase } from './phases';
import { type CutoverState, hasStarted, type StartedState } from './status';

export const INPUT_EXAMPLES = {
  approve: '{"phase": "read-new", "reason": "WHY"}, or {"phase": "retired", "drop": "KEYSPACE.TABLE"}',
  confirm: '{"phase": "dual-write", "reason": "WHY"}',
  rollback: '{"phase": "dual-write", "reason": "WHY"}, with the phase to go back to',
};

const NOTE_LENGTHS = { reason: 500, by: 100 };

/** Returns the phase that the request is about, or undefined where there is nothing left to do. */
export type RequestValidator = (state: CutoverState, input: unknown) => Phase | undefined;

export const validateApproval: RequestValidator = (state, input) => {
  const { phase, drop } = fieldsOf(input, 'approve');
  if (phase === 'old-only') throw new JobError('old-only cannot be approved. Use `rollback` to return to it.');
  const started = startedOf(state);
  const { job, standing: cluster, request } = started;
  checkDrop(phase, drop, job.from);
  if (phase !== phaseToApprove(started)) {
    if (hasReached(cluster.phase, phase)) return undefined;
    refuse(started, `is in ${cluster.phase}, so ${phaseToApprove(started)} comes before ${phase}.`);
  }
  if (request?.outcome === 'pending' && request.kind === 'approve') return phase;
  refuseIfBusy(started);
  const unmet = unmetGates(started);
  if (unmet) refuse(started, `cannot go to ${phase} yet: ${unmet}.`);
  return phase;
};

export const validateConfirmation: RequestValidator = (state, input) => {
  const { phase } = fieldsOf(input, 'confirm');
  const started = startedOf(state);
  const { job, standing: cluster, evidence: progress, request, retryAt } = started;
  if (phase !== cluster.phase) refuse(started, `is in ${cluster.phase}, so ${phase} cannot be confirmed.`);
  const isBlocked = progress.watch?.stray !== undefined || retryAt !== undefined;
  if (job.writers !== 'manual' && !isBlocked) {
    refuse(started, 'needs no confirmation: its writers confirm a phase themselves, and no gate has failed.');
  }
  if (!isBlocked && (cluster.confirmedAt !== undefined || phase === 'retired')) return undefined;
  if (request?.kind !== 'confirm') refuseIfBusy(started);
  return phase;
};

/** A rollback that names its phase is idempotent. One that does not goes back one more phase each time. */
export const validateRollback: RequestValidator = (state, input) => {
  const wanted = rollbackTarget(input);
  const started = startedOf(state);
  const { job, standing: cluster, request } = started;
  if (wanted && hasReached(wanted, cluster.phase)) {
    if (request?.kind === 'approve') refuseIfBusy(started);
    return undefined;
  }
  const phase = rollbackPhase(cluster.phase);
  if (cluster.phase === 'old-only')
    refuse(started, `is in old-only, the first phase. To abandon it: cassferry cancel ${job.name}`);
  if (!phase) refuse(started, `is in ${cluster.phase}. The old table has missed writes, so it cannot be rolled back.`);
  if (wanted && wanted !== phase)
    refuse(started, `is in ${cluster.phase}, and goes back one phase at a time: ${phase} comes first.`);
  if (job.writers === 'manual' && cluster.behind && cluster.writers.length === 0)
    refuse(started, `cannot roll back yet: ${cluster.behind}.`);
  return phase;
};

export function noteOf(input: unknown): RequestNote {
  const text = (field: keyof RequestNote): string | undefined => {
    const value: unknown = Object(input)[field] ?? '';
    if (typeof value === 'string' && value.length <= NOTE_LENGTHS[field]) return value.trim() || undefined;
    throw new JobError(`${field} must be text of at most ${NOTE_LENGTHS[field]} characters.`);
  };
  return { reason: text('reason'), by: text('by') };
}

export function checkRollbackTarget(phase: Phase): void {
  if (hasReached(phase, 'read-new'))
    throw new JobError(`A cutover cannot roll back to ${phase}. Name the phase to go back to: dual-write or old-only.`);
}

function rollbackTarget(input: unknown): Phase | undefined {
  const { phase, ...others } = Object(input);
  if (phase == null && typeof (input ?? {}) === 'object' && holdsOnlyNote(others)) return undefined;
  const fields = fieldsOf(input, 'rollback');
  checkRollbackTarget(fields.phase);
  return fields.phase;
}

function fieldsOf(input: unknown, update: keyof typeof INPUT_EXAMPLES): { phase: Phase; drop: unknown } {
  const { phase, drop, ...others } = Object(input);
  if (isPhase(phase) && holdsOnlyNote(others)) return { phase, drop: drop ?? undefined };
  throw new JobError(`${update} takes ${INPUT_EXAMPLES[update]}. The phases are ${PHASES.join(', ')}.`);
}

function holdsOnlyNote(fields: object): boolean {
  const note = noteOf(fields);
  return Object.keys(fields).every((field) => Object.hasOwn(note, field));
}

function checkDrop(phase: Phase, drop: unknown, table: TableName): void {
  if (phase !== 'retired') {
    if (drop !== undefined) throw new JobError('--drop goes with retired only. Leave it out.');
  } else if (!namesTable(drop, table)) {
    throw new RefusedError(
      `Approving retired truncates and drops the old table, so it needs --drop ${cqlTable(table)}` +
        `${drop === undefined ? '' : ', and no other name'}. Nothing was changed.`,
    );
  }
}

function namesTable(text: unknown, table: TableName): boolean {
  try {
    return typeof text === 'string' && cqlTable(parseTableName(text, '--drop')) === cqlTable(table);
  } catch {
    return false;
  }
}

function startedOf(state: CutoverState): StartedState {
  if (hasStarted(state)) return state;
  throw new RefusedError(
    state.isStarting
      ? 'The cutover is in old-only, and the gate analysis is not met yet. Wait with `cassferry cutover wait`.'
      : 'The cutover has not read its phase yet. Check that it has a worker, and try again.',
  );
}

function refuseIfBusy(state: StartedState): void {
  const { request } = state;
  if (request?.outcome === 'pending')
    refuse(state, `is still working on \`${request.kind}\` for ${request.phase}. Try again after that.`);
}

function refuse({ job }: StartedState, problem: string): never {
  throw new RefusedError(`The cutover ${job.name} ${problem}`);
}
