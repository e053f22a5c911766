import { RefusedError, SnapshotLostError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import type { Task } from '../../model/task/task';
import type { HeldSnapshot, Snapshot, Snapshots } from '../source/source';
import { type PostgresChunk, type PostgresDetail, snapshotRowsSql } from './detail';
import { statementError } from './errors';
import { checkedFromClause } from './from-clause';
import type { PostgresPool } from './pool';
import { chunkReadOptions, type PostgresChunkRequest } from './read';
import type { PostgresSession } from './session';
import { exportSnapshot } from './shared-snapshot';

const FIRST_VERSION_WITH_ROW_ID_HASHES = 12;

export class PostgresSnapshots implements Snapshots<PostgresDetail, PostgresChunk> {
  readonly #pool: PostgresPool;
  readonly #releases = new Set<() => Promise<void>>();

  constructor(pool: PostgresPool) {
    this.#pool = pool;
  }

  /**
   * The locks come first, because a table that is truncated or rewritten looks empty to an earlier snapshot. They are
   * taken by planning each read, which unlike LOCK TABLE also reaches the tables of a query. That needs READ COMMITTED,
   * or the first of those statements would fix the snapshot. What is exported stays the same at either level.
   */
  async take(tables: readonly TableSpec[]): Promise<HeldSnapshot> {
    const { session, end } = await this.#pool.dedicated();
    const release = async (): Promise<void> => {
      if (this.#releases.delete(release)) await end();
    };
    this.#releases.add(release);
    try {
      await session.begin('READ COMMITTED', 'snapshot');
      for (const spec of tables) await this.#lock(session, spec);
      const time = await earliestClock(session);
      return { id: await exportSnapshot(session), time, release };
    } catch (error) {
      await release();
      throw statementError(this.#pool.config, error);
    }
  }

  async isAlive(snapshot: Snapshot): Promise<boolean> {
    try {
      return await this.#pool.read({ label: 'check', snapshot }, async () => true);
    } catch (error) {
      if (error instanceof SnapshotLostError) return false;
      throw error;
    }
  }

  /** Any write leaves a row version with a new transaction ID or position, so the values need not be read. */
  async fingerprint(request: PostgresChunkRequest, task: Task): Promise<string | undefined> {
    const { detail } = request.table;
    if (!detail.isRepeatable) return undefined;
    return this.#pool.read({ ...chunkReadOptions(request), task }, async (session) => {
      // Hashing numbers takes half the time that text does.
      const hash =
        session.version >= FIRST_VERSION_WITH_ROW_ID_HASHES
          ? 'hashtidextended(ctid, xmin::text::bigint # (tableoid::bigint << 32))'
          : 'hashtextextended(concat(xmin, ctid, tableoid), 0)';
      const sql = `SELECT concat(count(*), ':', sum(${hash})) ${snapshotRowsSql(detail, request.chunk)}`;
      return session.value<string>(sql);
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#releases].map((release) => release()));
  }

  /** One snapshot covers all tables, so the error has to name the one that failed. */
  async #lock(session: PostgresSession, spec: TableSpec): Promise<void> {
    try {
      await checkedFromClause(session, spec);
    } catch (error) {
      const cause = statementError(this.#pool.config, error);
      throw cause instanceof RefusedError ? new RefusedError(`Table ${spec.name}: ${cause.message}`) : cause;
    }
  }
}

/** The rows' write time, which must be earlier than every later write. On a standby it is that of the last replay. */
function earliestClock(session: PostgresSession): Promise<string> {
  return session.value(
    `SELECT least($1::bigint, (extract(epoch FROM least(
       clock_timestamp(), CASE WHEN pg_is_in_recovery() THEN pg_last_xact_replay_timestamp() END
     )) * 1000000)::bigint)::text`,
    [`${Date.now()}000`],
  );
}
