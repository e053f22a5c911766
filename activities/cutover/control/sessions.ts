import type { Client } from 'cassandra-driver';
import {
  DriverSession,
  hasSeveralDatacenters,
  type SerialConsistency,
} from '../../../connectors/cassandra/driver/driver-session';
import type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
import { consistencyConflict, readWriters } from '../../../dual-write/core/control/writer-list';
import type { Consistency } from '../../../model/job/schema';

export interface WriterAccess {
  /** Whether writers that do not list their consistency are assumed to use a local level. The default is true. */
  readonly assumeLocal?: boolean;
  /** A client whose requests go to that datacenter. Without it, a single datacenter is assumed. */
  clientIn?(datacenter: string): Promise<Client>;
}

/** A consistency level that overlaps the quorum of any writer, in any datacenter. */
export function coordinatorLevel(client: Client): Consistency {
  return hasSeveralDatacenters(client) ? 'EACH_QUORUM' : 'QUORUM';
}

export function coordinatorSession(client: Client, serialConsistency: SerialConsistency = 'SERIAL'): DriverSession {
  return new DriverSession(client, coordinatorLevel(client), serialConsistency);
}

/** Lightweight transactions exclude each other only at one serial level, and at LOCAL_SERIAL only in one datacenter. */
export async function mirrorSession(
  client: Client,
  { definition, readAt, leaseMs }: CutoverRecord,
  { assumeLocal = true, clientIn }: WriterAccess,
): Promise<DriverSession> {
  const session = coordinatorSession(client);
  if (definition.strategy !== 'rows' && !definition.exclusive) return session;
  const listed = await readWriters(session, definition.from.keyspace, definition.name);
  const lastSeen = listed.reduce((latest, writer) => Math.max(latest, writer.lastSeen), 0);
  // The live ones, or else those that were live last.
  const writers = listed.filter((writer) => writer.lastSeen >= Math.min(readAt, lastSeen) - leaseMs);
  const [writer] = writers;
  if (!writer) return assumeLocal ? coordinatorSession(client, 'LOCAL_SERIAL') : session;
  if (writer.consistency === 'QUORUM' || consistencyConflict(session, writers)) return session;
  return coordinatorSession((await clientIn?.(writer.datacenter)) ?? client, 'LOCAL_SERIAL');
}
