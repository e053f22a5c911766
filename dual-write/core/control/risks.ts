import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import { cqlTable } from '../../../model/cql/cql-names';
import { writesOld } from '../../../model/cutover/phases';
import { cutoverOf } from './cutover-finder';
import type { CutoverRecord } from './cutover-record';
import type { Warn } from './warnings';
import { consistencyConflict, readWriters } from './writer-list';

/** Looks for ways to lose writes that lie outside this writer, and that no workflow may be watching any more. */
export async function warnOfRisks(
  session: DriverSession,
  record: CutoverRecord | undefined,
  warn: Warn,
): Promise<void> {
  if (!record) return;
  const { name, from, to, minorFormat } = record.definition;
  const listed = minorFormat ? await readWriters(session, from.keyspace, name) : [];
  const conflict = consistencyConflict(
    session,
    listed.filter(({ lastSeen }) => lastSeen > record.readAt - record.leaseMs),
  );
  if (conflict) warn(`In the cutover ${name}, ${conflict}.`);

  const next = writesOld(record.phase) ? undefined : await cutoverOf(session, to);
  if (next) {
    warn(
      `${cqlTable(to)} is now changed by the cutover ${next.definition.name}, which misses the writes of this writer. ` +
        'Make them through a dual writer of that cutover.',
    );
  }
}
