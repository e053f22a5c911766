/** How one session exports a snapshot, and how the sessions of any worker join it or end it. */
import { codeOf, SnapshotLostError } from '../../model/errors/errors';
import { quoteText } from '../../model/text/names';
import type { Snapshot } from '../source/source';
import { applicationName, type PostgresSession } from './session';

/** A restarted server gives out the same names again, so an ID also says what its snapshot sees. */
const VISIBLE = 'md5(txid_current_snapshot()::text)';
/** What PostgreSQL's versions answer when a snapshot's holder has ended. */
const GONE = ['22023', '42704', '55000'];

const nameOf = (id: string): string => id.split('/')[0] ?? '';
const holderOf = (id: string): string => applicationName(`snapshot ${nameOf(id)}`);

export async function exportSnapshot(session: PostgresSession): Promise<string> {
  const { id } = await session.row<{ id: string }>(`SELECT pg_export_snapshot() || '/' || ${VISIBLE} AS id`);
  await session.rows(`SET LOCAL application_name = ${quoteText(holderOf(id))}`);
  return id;
}

export async function importSnapshot(session: PostgresSession, { id }: Snapshot): Promise<void> {
  try {
    await session.rows(`SET TRANSACTION SNAPSHOT ${quoteText(nameOf(id))}`);
    const { visible } = await session.row<{ visible: string }>(`SELECT ${VISIBLE} AS visible`);
    if (id.endsWith(`/${visible}`)) return;
  } catch (error) {
    if (!GONE.includes(codeOf(error) ?? '')) throw error;
  }
  throw new SnapshotLostError('The session that held the snapshot in PostgreSQL has ended.');
}

/**
 * A statement that waits for the holder's locks makes every later reader wait too, the application's included, and
 * the holder waits for our readers. PostgreSQL cannot see that circle, so the holder has to give way.
 */
export async function endBlockingHolder(session: PostgresSession, { id }: Snapshot): Promise<void> {
  const ended = await session.rows(
    `SELECT pg_terminate_backend(holder.pid) FROM pg_stat_activity holder
     WHERE application_name = $1 AND usename = session_user
       AND EXISTS (SELECT FROM pg_locks waiter WHERE NOT granted AND holder.pid = ANY (pg_blocking_pids(waiter.pid)))`,
    [holderOf(id)],
  );
  if (ended.length > 0) throw new SnapshotLostError('The snapshot was given up, to let a change to a table go ahead.');
}
