import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { cqlTable } from '../../../model/cql/cql-names';
import { writesOld } from '../../../model/cutover/phases';
import { cutoverOf } from './cutover-finder';
import type { CutoverRecord } from './cutover-record';
import { consistencyConflict, readWriters } from './writer-list';

export type Warn = (message: string) => void;

/** Passes each message on once. */
export function warnOnce(onWarning: Warn = (message) => process.emitWarning(message, 'CassferryWarning')): Warn {
  const seen = new Set<string>();
  return (message) => {
    if (seen.has(message)) return;
    seen.add(message);
    // Outside the call, so that a handler that throws cannot interrupt a write.
    queueMicrotask(() => onWarning(message));
  };
}

/** Warns of set-ups that can lose writes, since the cutover's workflow may no longer be running to do so. */
export async function warnOfRisks(session: CqlSession, record: CutoverRecord | undefined, warn: Warn): Promise<void> {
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
      `${cqlTable(to)} is now changed by the cutover ${next.definition.name}, which does not mirror this writer's writes. ` +
        'Deploy the application with a dual writer for that cutover.',
    );
  }
}
