import { checkServerIdentity } from 'node:tls';
import { Client, type ClientBase, type ClientConfig, Pool, type PoolClient } from 'pg';
import type { DatabaseConfig } from '../../model/connections/config';
import { codeOf, RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import { tlsOptions } from '../network/tls';
import { waitForSession } from '../source/session-wait';
import type { Snapshot } from '../source/source';
import { connectError, LOCK_NOT_AVAILABLE, statementError } from './errors';
import { PostgresSession } from './session';
import { endBlockingHolder, importSnapshot } from './shared-snapshot';

const MIN_VERSION = 11;
const CONNECT_TIMEOUT_MS = 10_000;

export interface ReadOptions {
  /** What pg_stat_activity shows after `cassferry`. */
  readonly label: string;
  readonly snapshot?: Snapshot | undefined;
  readonly task?: Task | undefined;
}

/** A connection's sessions. It translates the driver's errors into those of model/errors/. */
export class PostgresPool {
  readonly config: DatabaseConfig;
  readonly #options: ClientConfig;
  readonly #pool: Pool;
  readonly #busy = new Set<() => void>();
  #version: number | undefined;

  constructor(config: DatabaseConfig) {
    const options = clientOptions(config);
    this.config = config;
    this.#options = options;
    // If it were set on the pool, the connection timeout would also apply to the wait for a free session.
    class PooledClient extends Client {
      constructor() {
        super(options);
        this.on('error', ignore);
      }
    }
    this.#pool = new Pool({ Client: PooledClient, max: config.poolSize, allowExitOnIdle: true }).on('error', ignore);
  }

  /** Runs the work in a read-only transaction that sees one state: the snapshot's, if there is one. */
  async read<T>(options: ReadOptions, work: (session: PostgresSession) => Promise<T>): Promise<T> {
    try {
      return await this.#transact(options, work);
    } catch (error) {
      const { snapshot, task } = options;
      task?.signal.throwIfAborted();
      if (snapshot && codeOf(error) === LOCK_NOT_AVAILABLE) {
        await this.read({ label: 'unblock', task }, (session) => endBlockingHolder(session, snapshot));
      }
      throw statementError(this.config, error);
    }
  }

  /** A session outside the pool, which would otherwise lose one for as long as an export lasts. */
  async dedicated(): Promise<{ session: PostgresSession; end(): Promise<void> }> {
    const client = new Client(this.#options).on('error', ignore);
    try {
      await client.connect();
      return { session: new PostgresSession(client, await this.#versionOf(client)), end: () => client.end() };
    } catch (error) {
      await client.end();
      throw connectError(this.config, error);
    }
  }

  async close(): Promise<void> {
    for (const interrupt of this.#busy) interrupt();
    if (!this.#pool.ending) await this.#pool.end();
  }

  async #transact<T>(
    { label, snapshot, task }: ReadOptions,
    work: (session: PostgresSession) => Promise<T>,
  ): Promise<T> {
    const client = await waitForSession(
      task,
      () => this.#acquire(),
      (late) => late.release(),
    );
    let backend: number | undefined;
    const release = (isBroken: boolean): void => {
      if (this.#busy.delete(interrupt)) client.release(isBroken);
    };
    const interrupt = (): void => {
      release(true);
      // The server would not notice the closed socket before it had something to send.
      if (backend !== undefined) this.#pool.query('SELECT pg_cancel_backend($1)', [backend]).catch(ignore);
    };
    this.#busy.add(interrupt);
    task?.signal.addEventListener('abort', interrupt);
    try {
      task?.signal.throwIfAborted();
      const session = new PostgresSession(client, await this.#versionOf(client), task);
      await session.begin('REPEATABLE READ', label);
      if (snapshot) await importSnapshot(session, snapshot);
      backend = await session.value<number>('SELECT pg_backend_pid()');
      const result = await work(session);
      await session.rows('ROLLBACK');
      release(false);
      return result;
    } finally {
      task?.signal.removeEventListener('abort', interrupt);
      release(true);
    }
  }

  #acquire(): Promise<PoolClient> {
    return this.#pool.connect().catch((error: unknown) => {
      throw connectError(this.config, error);
    });
  }

  async #versionOf(client: ClientBase): Promise<number> {
    this.#version ??= Math.floor((await client.query('SHOW server_version_num')).rows[0].server_version_num / 10_000);
    if (this.#version >= MIN_VERSION) return this.#version;
    throw new RefusedError(
      `connections.${this.config.name} is PostgreSQL ${this.#version}, and ${MIN_VERSION} or later is needed. Upgrade it, or load CSV files made from it.`,
    );
  }
}

function clientOptions({ name, host, port, database, user, password, tls }: DatabaseConfig): ClientConfig {
  return {
    host,
    port,
    database,
    user,
    password,
    application_name: 'cassferry',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    ssl: tls
      ? {
          ...tlsOptions(name, tls),
          // The driver overwrites `servername` with the host's name.
          checkServerIdentity: (_, certificate) => checkServerIdentity(tls.servername ?? host, certificate),
        }
      : false,
  };
}

/** A broken connection also fails its next statement, which is where the error is reported. */
function ignore(): void {}
