import oracledb from 'oracledb';
import type { DatabaseConfig } from '../../../model/connections/config';
import type { Task } from '../../../model/task/task';
import { loginError } from './errors';
import { loginOf } from './login';
import { OracleSession, type SessionLabel, untilAborted } from './session';

/** A firewall or a profile may end a session that has been idle for longer. */
const IDLE_MS = 30_000;

/**
 * Lends sessions, no more than `pool.max` at once. The driver's own pool would not do: in thin mode it ignores
 * `close({drop: true})`, and lends a session again with its open cursor and a break that is still pending.
 */
export class OraclePool {
  readonly #config: DatabaseConfig;
  readonly #login: oracledb.ConnectionAttributes;
  readonly #idle = new Map<OracleSession, NodeJS.Timeout>();
  readonly #waiting: (() => void)[] = [];
  #lent = 0;
  #isClosed = false;

  constructor(config: DatabaseConfig) {
    this.#config = config;
    this.#login = loginOf(config);
  }

  /** Runs `work` in a read-only transaction. A session that met a failure is ended, with whatever it still does. */
  async use<T>(label: SessionLabel, task: Task | undefined, work: (session: OracleSession) => Promise<T>): Promise<T> {
    task?.signal.throwIfAborted();
    const taking = this.#take();
    const waiting = untilAborted(taking, task?.signal);
    const session = await (task ? task.waitFor(waiting) : waiting).catch((error: unknown) => {
      taking.then((late) => this.#giveBack(late, true)).catch(() => {});
      throw error;
    });
    let isSound = false;
    try {
      await session.begin(label, task?.signal);
      const result = await work(session);
      await session.endTransaction();
      isSound = true;
      return result;
    } finally {
      this.#giveBack(session, isSound);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#idle.keys()].map((session) => this.#withdraw(session).end()));
  }

  async #take(): Promise<OracleSession> {
    if (this.#lent < this.#config.poolSize) this.#lent++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    for (const session of this.#idle.keys()) {
      if (this.#withdraw(session).isHealthy) return session;
      void session.end();
    }
    try {
      return new OracleSession(await oracledb.getConnection(this.#login), this.#config);
    } catch (error) {
      this.#freePlace();
      throw loginError(error, this.#config);
    }
  }

  #giveBack(session: OracleSession, isSound: boolean): void {
    if (!isSound || this.#isClosed) void session.end();
    else this.#idle.set(session, setTimeout(() => void this.#withdraw(session).end(), IDLE_MS).unref());
    this.#freePlace();
  }

  #freePlace(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#lent--;
  }

  #withdraw(session: OracleSession): OracleSession {
    clearTimeout(this.#idle.get(session));
    this.#idle.delete(session);
    return session;
  }
}
