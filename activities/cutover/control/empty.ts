import { randomUUID } from 'node:crypto';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
import { cqlTable } from '../../../model/cql/cql-names';
import { neededTables, sharedTables } from '../../../model/cutover/control-tables';
import { EMPTYING } from './writers';

const HOLD_SECONDS = 10;
const RENEW_MS = 2000;

/**
 * Truncates the new table and the control data of a voided generation. It holds a lease meanwhile, so that a slow
 * attempt cannot truncate what a faster one has already let the next generation write.
 */
export async function emptyTables(
  session: CqlSession,
  { definition, generation }: CutoverRecord,
  reread: () => Promise<CutoverRecord>,
): Promise<void> {
  const { leases, cutovers } = sharedTables(definition.from.keyspace);
  const key = [definition.name, randomUUID()];
  let holding: Promise<unknown> = Promise.resolve();
  const hold = (): Promise<unknown> => {
    const query = `UPDATE ${cqlTable(leases)} USING TTL ? SET label = ?, phase = ?, step = ? WHERE name = ? AND writer = ?`;
    holding = session.execute({ query, params: [HOLD_SECONDS, 'the coordinator', 'old-only', EMPTYING, ...key] });
    return holding;
  };
  const timer = setInterval(() => hold().catch(() => undefined), RENEW_MS);
  try {
    for (const table of [definition.to, ...neededTables(definition)]) {
      await hold();
      const now = await reread();
      if (now.emptied || now.generation !== generation) return;
      await session.execute({ query: `TRUNCATE ${cqlTable(table)}`, params: [] });
    }
    await session.compareAndSet({
      query: `UPDATE ${cqlTable(cutovers)} SET emptied = ? WHERE name = ? IF generation = ?`,
      params: [generation, definition.name, generation],
    });
  } finally {
    clearInterval(timer);
    await holding.catch(() => undefined);
    await session.execute({ query: `DELETE FROM ${cqlTable(leases)} WHERE name = ? AND writer = ?`, params: key });
  }
}
