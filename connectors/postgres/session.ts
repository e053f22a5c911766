import type { ClientBase, FieldDef, QueryConfig } from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import { TransientError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import { quoteText } from '../../model/text/names';

const LOCK_TIMEOUT = '10s';
const COPY_BUFFER_BYTES = 256 << 10;

/**
 * Whatever the server's defaults, values are always formatted the same way and no timeout ends a long read.
 * lc_monetary is not set: it decides where a stored money value's decimal point is, so another would change the amount.
 */
const SETTINGS: readonly (readonly [name: string, value: string, sinceVersion?: number])[] = [
  ['client_encoding', 'UTF8'],
  ['TimeZone', 'UTC'],
  ['DateStyle', 'ISO'],
  ['IntervalStyle', 'iso_8601'],
  ['bytea_output', 'hex'],
  ['extra_float_digits', '3'],
  ['standard_conforming_strings', 'on'],
  ['array_nulls', 'on'],
  ['row_security', 'on'],
  ['enable_tidscan', 'on'],
  ['jit', 'off'],
  ['statement_timeout', '0'],
  ['idle_in_transaction_session_timeout', '0'],
  ['transaction_timeout', '0', 17],
  ['lock_timeout', LOCK_TIMEOUT],
  // The server then notices within minutes that a worker's machine is gone, and frees its snapshot and locks.
  ['tcp_keepalives_idle', '60'],
  ['tcp_keepalives_interval', '10'],
];

/** One read-only transaction. */
export class PostgresSession {
  /** The server's major version. */
  readonly version: number;
  readonly #client: ClientBase;
  readonly #task: Task | undefined;

  constructor(client: ClientBase, version: number, task?: Task) {
    this.#client = client;
    this.version = version;
    this.#task = task;
  }

  /** Settings are local to the transaction, so that they work behind a connection pooler and affect no other client. */
  async begin(isolation: 'READ COMMITTED' | 'REPEATABLE READ', label: string): Promise<void> {
    const settings = [...SETTINGS, ['application_name', applicationName(label)] as const]
      .filter(([, , since = 0]) => this.version >= since)
      .map(([name, value]) => `SET LOCAL ${name} = ${quoteText(value)}`);
    await this.#wait(this.#client.query([`BEGIN ISOLATION LEVEL ${isolation} READ ONLY`, ...settings].join('; ')));
  }

  async rows<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.#run(sql, values)).rows as Row[];
  }

  /** The first value of each row. */
  async column<Value>(sql: string, values: unknown[] = []): Promise<Value[]> {
    return (await this.rows<object>(sql, values)).map((row) => Object.values(row)[0]);
  }

  /** For a statement that always returns one value. */
  async value<Value>(sql: string, values: unknown[] = []): Promise<Value> {
    const [value] = await this.column<Value>(sql, values);
    if (value === undefined) throw new Error('PostgreSQL returned no row.');
    return value;
  }

  async fields(sql: string): Promise<FieldDef[]> {
    return (await this.#run(sql, [])).fields;
  }

  /** Runs COPY TO STDOUT. `write` returns how many rows it received, and the server waits while it runs. */
  async copy(sql: string, write: (bytes: Buffer) => Promise<number>): Promise<void> {
    const stream = this.#client.query(copyTo(sql, { highWaterMark: COPY_BUFFER_BYTES }));
    let failure: Error | undefined;
    // The library emits an error without destroying the stream, and cannot be read after that.
    stream.on('error', (error) => {
      failure = error;
      stream.destroy();
    });
    const pieces: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]();
    let rows = 0;
    for (let next = await this.#wait(pieces.next()); !next.done; next = await this.#wait(pieces.next()))
      rows += await write(next.value);
    // The server's row count, or an error, comes after the stream has ended, and before the next statement's result.
    await this.rows('SELECT').catch((error: unknown) => {
      throw failure ?? error;
    });
    if (rows !== stream.rowCount)
      throw new TransientError(`COPY ended early: PostgreSQL reported ${stream.rowCount} rows, ${rows} arrived.`);
  }

  /** The extended protocol takes one statement only, whatever a user's SQL holds. */
  #run(text: string, values: unknown[]): Promise<{ rows: unknown[]; fields: FieldDef[] }> {
    return this.#wait(this.#client.query({ text, values, queryMode: 'extended' } as QueryConfig));
  }

  #wait<T>(work: Promise<T>): Promise<T> {
    return this.#task ? this.#task.waitFor(work) : work;
  }
}

export function applicationName(label: string): string {
  return `cassferry ${label.replace(/[^\w .-]/g, '_')}`.slice(0, 63);
}
