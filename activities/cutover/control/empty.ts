import { randomUUID } from 'node:crypto';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { deleteFrom, update } from '../../../connectors/cassandra/cql/statements';
import type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
import { cqlTable } from '../../../model/cql/cql-names';
import { neededTables, sharedTables } from '../../../model/cutover/control-tables';
import { EMPTYING } from './writers';

const HOLD_SECONDS = 10;
const RENEW_MS = 2000;

/**
 * Truncates the new table and the control data of a generation that was rolled back. It holds a lease meanwhile, so
 * that a slow attempt cannot truncate what the next generation has written after a faster attempt finished.
 */
export async function emptyTables(
  session: CqlSession,
  { definition, generation }: CutoverRecord,
  reread: () => Promise<CutoverRecord>,
): Promise<void> {
  const { leases, cutovers } = sharedTables(definition.from.keyspace);
  const { name } = definition;
  const where = { name, writer: randomUUID() };
  const set = { label: 'the coordinator', phase: 'old-only', step: EMPTYING };
  let holding: Promise<unknown> = Promise.resolve();
  const hold = (): Promise<unknown> => {
    holding = session.execute(update(leases, { ttl: HOLD_SECONDS, set, where }));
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
    await session.compareAndSet(
      update(cutovers, { set: { emptied: generation }, where: { name }, if: { generation } }),
    );
  } finally {
    clearInterval(timer);
    await holding.catch(() => undefined);
    await session.execute(deleteFrom(leases, { where }));
  }
}
