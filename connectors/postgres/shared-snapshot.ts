/** One session, the holder, exports a snapshot and stays open. The sessions of any worker import that snapshot. */
import { codeOf, SnapshotLostError } from '../../model/errors/errors';
import { quoteText } from '../../model/text/names';
import type { Snapshot } from '../source/source';
import { applicationName, type PostgresSession } from './session';

/** A restarted server gives out the same names again, so an ID also has a hash of the transactions that it sees. */
const VISIBLE = 'md5(txid_current_snapshot()::text)';
/** The SQLSTATEs, in different versions, for a snapshot whose exporting session has ended. */
const GONE = ['22023', '42704', '55000'];

const nameOf = (id: string): string => id.split('/')[0] ?? '';
const holderOf = (id: string): string => applicationName(`snapshot ${nameOf(id)}`);

export async function exportSnapshot(session: PostgresSession): Promise<string> {
  const id = await session.value<string>(`SELECT pg_export_snapshot() || '/' || ${VISIBLE}`);
  await session.rows(`SET LOCAL application_name = ${quoteText(holderOf(id))}`);
  return id;
}

export async function importSnapshot(session: PostgresSession, { id }: Snapshot): Promise<void> {
  try {
    await session.rows(`SET TRANSACTION SNAPSHOT ${quoteText(nameOf(id))}`);
    const visible = await session.value<string>(`SELECT ${VISIBLE}`);
    if (id.endsWith(`/${visible}`)) return;
  } catch (error) {
    if (!GONE.includes(codeOf(error) ?? '')) throw error;
  }
  throw new SnapshotLostError('The session that held the snapshot in PostgreSQL has ended.');
}

/**
 * A statement that waits for the holder's locks makes every later reader wait too, the application's included, and
 * the holder waits for our readers. PostgreSQL cannot detect that deadlock, so the holder is terminated.
 */
export async function endBlockingHolder(session: PostgresSession, { id }: Snapshot): Promise<void> {
  const ended = await session.rows(
    `SELECT pg_terminate_backend(holder.pid) FROM pg_stat_activity holder
     WHERE application_name = $1 AND usename = session_user
       AND EXISTS (SELECT FROM pg_locks waiter WHERE NOT granted AND holder.pid = ANY (pg_blocking_pids(waiter.pid)))`,
    [holderOf(id)],
  );
  if (ended.length > 0)
    throw new SnapshotLostError('The snapshot was released, because its locks were blocking a change to a table.');
}
