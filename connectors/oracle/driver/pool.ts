import oracledb from 'oracledb';
import type { DatabaseConfig } from '../../../model/connections/config';
import type { Task } from '../../../model/task/task';
import { waitForSession } from '../../source/session-wait';
import { loginError } from './errors';
import { loginOf } from './login';
import { OracleSession, type SessionLabel } from './session';

/** A firewall or a profile may end a session that has been idle for longer. */
const IDLE_MS = 30_000;

/**
 * At most `pool.max` sessions. The driver's own pool cannot be used: in thin mode it ignores
 * `close({drop: true})`, and reuses a session with its open cursor and a break that is still pending.
 */
export class OraclePool {
  readonly #config: DatabaseConfig;
  readonly #login: oracledb.ConnectionAttributes;
  readonly #idle = new Map<OracleSession, NodeJS.Timeout>();
  readonly #waiting: (() => void)[] = [];
  #inUse = 0;
  #isClosed = false;

  constructor(config: DatabaseConfig) {
    this.#config = config;
    this.#login = loginOf(config);
  }

  /** Runs `work` in a read-only transaction. After a failure the session is closed, and its call interrupted. */
  async use<T>(label: SessionLabel, task: Task | undefined, work: (session: OracleSession) => Promise<T>): Promise<T> {
    const session = await waitForSession(
      task,
      () => this.#acquire(),
      (late) => this.#release(late, true),
    );
    let isReusable = false;
    try {
      await session.begin(label, task?.signal);
      const result = await work(session);
      await session.endTransaction();
      isReusable = true;
      return result;
    } finally {
      this.#release(session, isReusable);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#idle.keys()].map((session) => this.#removeIdle(session).end()));
  }

  async #acquire(): Promise<OracleSession> {
    if (this.#inUse < this.#config.poolSize) this.#inUse++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    for (const session of this.#idle.keys()) {
      if (this.#removeIdle(session).isHealthy) return session;
      void session.end();
    }
    try {
      return new OracleSession(await oracledb.getConnection(this.#login), this.#config);
    } catch (error) {
      this.#freeSlot();
      throw loginError(error, this.#config);
    }
  }

  #release(session: OracleSession, isReusable: boolean): void {
    if (!isReusable || this.#isClosed) void session.end();
    else this.#idle.set(session, setTimeout(() => void this.#removeIdle(session).end(), IDLE_MS).unref());
    this.#freeSlot();
  }

  #freeSlot(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#inUse--;
  }

  #removeIdle(session: OracleSession): OracleSession {
    clearTimeout(this.#idle.get(session));
    this.#idle.delete(session);
    return session;
  }
}
