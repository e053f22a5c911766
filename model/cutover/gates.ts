/** What must be true before a cutover leaves each phase. */

import { cqlTable } from '../cql/cql-names';
import { counted } from '../text/counts';
import type { IndexState } from './cluster-state';
import type { Phase } from './phases';
import type { Gate, StartedState } from './status';

type GateRule = (state: StartedState) => Gate | undefined;

const gate = (name: string, problem: string | undefined | false, otherwise: string): Gate => ({
  name,
  met: !problem,
  reason: problem || otherwise,
});

export const timeText = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, '');

const analysis: GateRule = () => gate('analysis', false, 'the new key holds every row');

const newTable: GateRule = ({ standing: cluster, job }) =>
  gate(
    'new-table',
    !cluster.emptied && `${cqlTable(job.to)} has not been emptied since the rollback`,
    `${cqlTable(job.to)} exists, and is empty`,
  );

const writers: GateRule = ({ standing: cluster }) =>
  gate('writers', cluster.unconfirmed, `${cluster.phase} is confirmed, and no writer is in an earlier phase`);

const journal: GateRule = ({ standing: { journal: left } }) =>
  gate(
    'journal',
    left.overdue > 0 &&
      `${counted(left.overdue, 'unfinished write')} cannot be replayed, such as ${left.ids.join(', ')}. If one keeps ` +
        `failing while the cluster is healthy, delete it by its id from ${left.table}` +
        (left.reason
          ? `, and repeat that write, or it stays partly applied. The first failed with: ${left.reason}`
          : ''),
    'no write is left partly applied',
  );

const backfill: GateRule = ({ evidence: { backfilled } }) =>
  gate(
    'backfill',
    !backfilled && 'the backfill has not finished',
    `it copied ${counted(backfilled?.written ?? 0, 'row')}`,
  );

const verification: GateRule = ({ hasPassed, passed, finding }) =>
  gate(
    'verification',
    !hasPassed && (finding ?? 'no verification has passed in this phase'),
    passed
      ? `the two tables matched at ${timeText(passed.at)}${passed.level ? `, read at ${passed.level}` : ''}`
      : 'the two tables match',
  );

/** It is shown only while it is not met. */
const columns: GateRule = ({ standing: { schema }, job }) => {
  if (!schema?.alteredColumns.length) return undefined;
  const problem =
    `${cqlTable(job.from)} has gained or lost ${schema.alteredColumns.join(', ')} since the cutover began, and only the ` +
    'columns that it had then are copied. Undo that, or roll back to old-only, cancel, drop the new table and start again';
  return gate('columns', problem, '');
};

const indexes: GateRule = ({ standing: { schema }, job }) =>
  schema?.indexes &&
  gate(
    'indexes',
    indexProblem(schema.indexes),
    `${cqlTable(job.to)} has ${schema.indexes.present.join(', ')}, built on every node`,
  );

export function indexProblem({ missing, unbuilt }: IndexState): string | undefined {
  return missing.length > 0 ? `${missing.join(', ')} must still be created` : unbuilt;
}

const soak: GateRule = (state) => {
  const end = soakEnd(state);
  if (end === undefined) return gate('soak', 'the soak has not begun', '');
  return gate('soak', state.standing.readAt < end && `the soak lasts until ${timeText(end)}`, 'the soak has passed');
};

const CHANGES = { written: 'written to', deleted: 'deleted from' };

const oldTable: GateRule = (state) => {
  const { evidence: progress, hasPassed, passed, finding, job } = state;
  const [table, change] = [cqlTable(job.from), progress.watch?.stray];
  const problem =
    (change && `a client has ${CHANGES[change]} the old table ${table} since the writers stopped using it`) ||
    (countsHaveChanged(state) && `a node has counted a write to the old table ${table}`) ||
    (!hasPassed && (finding ?? `${table} will be scanned for changes after the soak`));
  return gate(
    'old-table-unchanged',
    problem,
    passed ? `${table} was unchanged at ${timeText(passed.at)}` : `${table} is unchanged`,
  );
};

const archive: GateRule = ({ evidence: progress }) =>
  gate(
    'archive',
    !progress.archive && !progress.isDropped && 'the old table has not been archived',
    progress.archive?.location ?? 'the old table had already been dropped',
  );

const drop: GateRule = ({ evidence: progress, job }) =>
  gate('drop', !progress.isDropped && `${cqlTable(job.from)} has not been dropped`, `${cqlTable(job.from)} is dropped`);

const cleanup: GateRule = ({ evidence: { commands, cleaned = [] } }) =>
  gate(
    'cleanup',
    !commands && `cleanup has run on ${counted(cleaned.length, 'node')} so far`,
    commands?.length ? 'the connection has no nodetool, so run the commands yourself' : 'it has run on every node',
  );

const GATES: Readonly<Record<Phase, readonly GateRule[]>> = {
  'old-only': [analysis, writers, columns, newTable],
  'dual-write': [writers, columns, backfill, indexes, journal, verification],
  'read-new': [writers, columns, soak, indexes, journal, verification],
  'new-only': [writers, journal, indexes, soak, oldTable],
  retired: [archive, drop, cleanup],
};

export function gatesOf(state: StartedState): Gate[] {
  return (mustRecheckOldTable(state) ? [soak, oldTable] : GATES[state.standing.phase]).flatMap(
    (rule) => rule(state) ?? [],
  );
}

/** The unmet gates as one phrase, or undefined where all are met. */
export function unmetGates(state: StartedState): string | undefined {
  const unmet = gatesOf(state).filter(({ met }) => !met);
  return unmet.map(({ name, reason }) => `the gate ${name} is not met: ${reason}`).join('; ') || undefined;
}

/** By the server's clock. Undefined where no soak is running. */
export function soakEnd({ standing: cluster, evidence: progress, job }: StartedState): number | undefined {
  const { phase, confirmedAt } = cluster;
  const start =
    phase === 'read-new' ? confirmedAt && Math.max(confirmedAt, progress.repairedAt ?? 0) : progress.watch?.quietFrom;
  return start === undefined ? undefined : start + job.soakMs;
}

/** A node that is unreachable at either time is ignored. */
export function countsHaveChanged({ standing: cluster, evidence: { watch } }: StartedState): boolean {
  const now = cluster.oldTable?.writeCounts ?? {};
  return Object.entries(watch?.writeCounts ?? {}).some(([node, count]) => (now[node] ?? count) !== count);
}

/** Whether the old table changed after its drop was approved, or its watch is lost. It then needs another approval. */
export function mustRecheckOldTable({ standing: cluster, evidence: progress }: StartedState): boolean {
  const isArchivedOrGone = Boolean(progress.archive) || progress.isDropped === true || !cluster.oldTable;
  return cluster.phase === 'retired' && !isArchivedOrGone && !progress.watch?.isApproved;
}
