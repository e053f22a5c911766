/** What an operator should know, though it fails no gate. */

import { cqlTable } from '../cql/cql-names';
import { counted } from '../text/counts';
import { countsHaveChanged } from './gates';
import type { CutoverStatus, StartedState } from './status';

const NAMED_NODES = 3;

export function warningsOf(state: StartedState): string[] {
  const { job, evidence: progress } = state;
  const { deleted } = progress;
  const repairs = deleted
    ? [
        `Repairs have deleted ${counted(deleted.rows, 'row')} that only ${cqlTable(job.to)} held. Until new-only, ` +
          `write to it only through the dual writer. Their values are in ${deleted.location}`,
      ]
    : [];
  if (progress.isDropped) return [...repairs, ...(progress.warnings ?? [])];
  return [...repairs, ...uncountedWrites(state), ...notCopied(state)];
}

/** The warnings that cannot be computed once the old table is gone. */
export function warningsAtDrop(state: StartedState): string[] {
  const lateWrite = countsHaveChanged(state)
    ? [
        `A node's count of writes to ${cqlTable(state.job.from)} changed after the drop was approved, though no row ` +
          'did. Unless a hint, a read repair or a restart caused that, a client still uses the old table.',
      ]
    : [];
  return [...lateWrite, ...uncountedWrites(state), ...notCopied(state)];
}

function notCopied({ standing: { schema }, evidence: { backfilled } }: StartedState): string[] {
  return schema ? [...(backfilled?.warnings ?? []), ...schema.notCopied] : [];
}

/** A node's count is useful only if it was read at both the start and the end of the soak. */
function uncountedWrites({ job, standing: { oldTable }, evidence: { watch } }: StartedState): string[] {
  if (!oldTable?.uncounted) return [];
  const late = Object.keys(oldTable.writeCounts).filter((node) => watch && !(node in watch.writeCounts));
  const causes = [
    ...Object.entries(oldTable.uncounted),
    ...late.map((node) => [node, 'there was no count when the soak began']),
  ];
  if (causes.length === 0) return [];
  const named = causes.slice(0, NAMED_NODES).map(([node, cause]) => `${node} (${cause})`);
  const rest = causes.length > NAMED_NODES ? ` and ${causes.length - NAMED_NODES} more` : '';
  return [
    `Writes to ${cqlTable(job.from)} are not counted on ${named.join(', ')}${rest}. There, old-table-unchanged relies ` +
      'on the scans alone. They miss a client whose writes leave no trace in the old table: deletes of rows that only the new table has, and writes that have expired.',
  ];
}

/** The status's own warnings, and those that go with its phase. The memo holds only the former. */
export function allWarnings({ warnings = [], nextPhase, awaitingApproval, commands }: CutoverStatus): string[] {
  return [
    ...warnings,
    ...(awaitingApproval && nextPhase === 'new-only' ? [NO_RETURN] : []),
    ...(commands ? [KEEP_CONTROL_TABLES] : []),
  ];
}

const NO_RETURN =
  'There is no rollback from new-only. A write that bypasses the dual writer between the last verification and the ' +
  'start of new-only is not noticed, and never reaches the new table. Approve new-only once every client uses the dual writer.';

const KEEP_CONTROL_TABLES =
  'Keep the cassferry_* tables while the application calls the dual writer: it finds its rows through them.';
