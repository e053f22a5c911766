import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { selectAll } from '../../../connectors/cassandra/cql/select';
import { whereEquals } from '../../../connectors/cassandra/cql/statements';
import type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
import { consistencyConflict, readWriters } from '../../../dual-write/core/control/writer-list';
import { NO_CUTOVER_CACHE_MS, sharedTables } from '../../../model/cutover/control-tables';
import { hasReached } from '../../../model/cutover/phases';

const CLOCK_MARGIN_MS = 500;
const NAMED_WRITERS = 5;

/** The step in a coordinator's lease while it truncates. It matches no phase, so it blocks any change of phase. */
export const EMPTYING = 'emptying';

export interface LiveWriter {
  readonly id: string;
  readonly label: string;
  /** The earliest phase in which it may still be working. */
  readonly phase: string;
  readonly behind: boolean;
}

export interface WriterStatus {
  readonly live: readonly LiveWriter[];
  /** Why a writer may still be in an earlier phase. Undefined where none can be. */
  readonly behind: string | undefined;
  /**
   * Undefined once the phase is confirmed. Else `behind`, a conflict between writers, or that too few have confirmed.
   */
  readonly unconfirmed: string | undefined;
}

/** `record` must have been read before this call, so that a lease that this misses is at most one phase behind. */
export async function writerStatus(session: CqlSession, record: CutoverRecord): Promise<WriterStatus> {
  const { name, from } = record.definition;
  const leases = await selectAll(session, {
    table: sharedTables(from.keyspace).leases,
    selectors: ['writer', 'label', 'phase', 'step'],
    where: whereEquals({ name }),
  });
  const live = leases.map(([id, label, phase, step]) => ({
    id: String(id),
    label: String(label),
    phase: String(step) === EMPTYING ? EMPTYING : String(phase),
    behind: String(step) !== record.step,
  }));
  const behind = whoIsBehind(record, live);
  const listed = record.definition.minorFormat ? await readWriters(session, from.keyspace, name) : [];
  const conflict = consistencyConflict(
    session,
    listed.filter(({ id }) => live.some((writer) => writer.id === id)),
  );
  return { live, behind, unconfirmed: behind ?? conflict ?? whoIsMissing(record, live) };
}

function whoIsBehind(record: CutoverRecord, live: readonly LiveWriter[]): string | undefined {
  if (record.readAt < record.claimedAt + NO_CUTOVER_CACHE_MS + CLOCK_MARGIN_MS)
    return 'writers that were deployed before the cutover began are being given time to register';
  const behind = live.filter((writer) => writer.behind).map(({ label, phase }) => `${label} is still in ${phase}`);
  if (behind.length > NAMED_WRITERS)
    behind.splice(NAMED_WRITERS, Infinity, `${behind.length - NAMED_WRITERS} more are behind`);
  if (behind.length > 0) return behind.join(', ');
  // Applications that switch by deployment hold no leases, and after a rollback may still be in the later phase.
  const rolledBack = record.previous !== undefined && hasReached(record.previous.phase, record.phase);
  return rolledBack && record.writers === 'manual' ? whoIsMissing(record, live) : undefined;
}

function whoIsMissing(record: CutoverRecord, live: readonly LiveWriter[]): string | undefined {
  const { definition, phase, writers, confirmedAt, previous } = record;
  // Writers may be deployed at any time in old-only: one that starts late reads the current phase itself.
  if (confirmedAt !== undefined || (phase === 'old-only' && (!previous || writers !== 'manual'))) return undefined;
  if (writers === 'manual')
    return `nobody has confirmed that the applications are in ${phase}: run \`cassferry cutover confirm ${definition.name} ${phase}\``;
  return live.length < writers ? `${live.length} of ${writers} writers have confirmed ${phase}` : undefined;
}
