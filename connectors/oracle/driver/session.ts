import oracledb from 'oracledb';
import type { DatabaseConfig } from '../../../model/connections/config';
import { RefusedError } from '../../../model/errors/errors';
import { untilAborted } from '../../source/session-wait';
import { type StatementContext, statementError } from './errors';

export type Binds = Readonly<Record<string, string | oracledb.BindParameter>>;
export type Metadata = oracledb.Metadata<unknown>;
/** A row of the dictionary, by upper-case column name. Numbers are text. */
export type NamedRow = Readonly<Record<string, string | null | undefined>>;

export interface Statement extends StatementContext {
  readonly sql: string;
  readonly binds?: Binds | undefined;
}

export interface Cursor {
  /** Up to this many rows, and none at the end. */
  next(rows: number): Promise<unknown[][]>;
}

/** Numbers come as text, since a double would round them. Large objects come with their row. */
function fetchTypeHandler({ dbType }: Metadata): oracledb.FetchTypeResponse | undefined {
  if (dbType === oracledb.DB_TYPE_BLOB) return { type: oracledb.DB_TYPE_RAW };
  const asText: unknown[] = [oracledb.DB_TYPE_NUMBER, oracledb.DB_TYPE_CLOB, oracledb.DB_TYPE_NCLOB];
  return asText.includes(dbType) ? { type: oracledb.DB_TYPE_VARCHAR } : undefined;
}

/** Overrides the database's defaults and any logon trigger, so that values are formatted and sorted the same way. */
const SETTINGS =
  "ALTER SESSION SET TIME_ZONE = '+00:00' NLS_CALENDAR = 'GREGORIAN' NLS_DATE_LANGUAGE = 'AMERICAN' " +
  "NLS_NUMERIC_CHARACTERS = '.,' NLS_SORT = 'BINARY' NLS_COMP = 'BINARY'";
/** Chunks are already read in parallel, and a table's degree of parallelism would multiply the load. */
const NO_PARALLEL_QUERY = 'ALTER SESSION DISABLE PARALLEL QUERY';
const DIRECT_READS = 'ALTER SESSION SET "_serial_direct_read" = TRUE';
const READ_ONLY: Statement = { sql: 'SET TRANSACTION READ ONLY', action: 'start a read-only transaction' };

/** What V$SESSION shows while the session is in use. */
export interface SessionLabel {
  readonly job?: string | undefined;
  readonly table?: string | undefined;
  readonly action: string;
}

/** One connection. Its calls throw the errors of model/errors/, and end when the task that uses it is aborted. */
export class OracleSession {
  readonly #connection: oracledb.Connection;
  readonly #config: DatabaseConfig;
  readonly #preparations: string[];
  #signal: AbortSignal | undefined;
  #calls = 0;

  constructor(connection: oracledb.Connection, config: DatabaseConfig) {
    this.#connection = connection;
    this.#config = config;
    this.#preparations = [SETTINGS, NO_PARALLEL_QUERY, ...(config.directReads ? [DIRECT_READS] : [])];
  }

  get isHealthy(): boolean {
    return this.#connection.isHealthy();
  }

  /** Starts a task's use of the session, in a read-only transaction. */
  async begin({ job = '', table = '', action }: SessionLabel, signal: AbortSignal | undefined): Promise<void> {
    this.#signal = signal;
    this.#connection.module = withinBytes(`cassferry ${job}`.trim(), 48);
    this.#connection.action = withinBytes(action, 32);
    this.#connection.clientId = withinBytes(table, 64);
    for (const sql of this.#preparations.splice(0)) await this.run({ sql, action: 'prepare a session' });
    await this.run(READ_ONLY);
  }

  /** Interrupts what the server is doing for it, and logs out. */
  async end(): Promise<void> {
    if (this.#calls > 0) await this.#connection.break().catch(() => {});
    await this.#connection.close().catch(() => {});
  }

  /** Runs a statement whose rows are not needed, and returns its columns. */
  async run(statement: Statement): Promise<Metadata[]> {
    return (await this.#execute(statement, {})).metaData ?? [];
  }

  /** Starts a read-only transaction that sees all that was committed until now. */
  async renewTransaction(): Promise<void> {
    await this.endTransaction();
    await this.run(READ_ONLY);
  }

  endTransaction(): Promise<void> {
    return this.#call({ action: 'end a read-only transaction' }, () => this.#connection.rollback());
  }

  async rows(statement: Statement): Promise<NamedRow[]> {
    const options = { outFormat: oracledb.OUT_FORMAT_OBJECT, fetchArraySize: 1000, fetchTypeHandler };
    return (await this.#execute<NamedRow>(statement, options)).rows ?? [];
  }

  /** The first value of the first row. */
  async value(statement: Statement): Promise<string | undefined> {
    const [row = {}] = await this.rows(statement);
    return Object.values(row)[0] ?? undefined;
  }

  /** The cursor closes at its end. Before that, only ending the session closes it. */
  async open(statement: Statement): Promise<Cursor> {
    const { resultSet } = await this.#execute<unknown[]>(statement, {
      resultSet: true,
      prefetchRows: 0,
      fetchTypeHandler,
    });
    if (!resultSet) throw new Error('The statement is not a query.');
    return {
      next: async (count) => {
        const rows = await this.#call(statement, () => resultSet.getRows(count));
        if (rows.length === 0) await this.#call(statement, () => resultSet.close());
        return rows;
      },
    };
  }

  #execute<Row>(statement: Statement, options: oracledb.ExecuteOptions): Promise<oracledb.Result<Row>> {
    return this.#call(statement, () => this.#connection.execute<Row>(statement.sql, statement.binds ?? {}, options));
  }

  async #call<T>(context: StatementContext, call: () => Promise<T>): Promise<T> {
    this.#signal?.throwIfAborted();
    try {
      this.#calls++;
      return await untilAborted(
        call().finally(() => this.#calls--),
        this.#signal,
      );
    } catch (error) {
      this.#signal?.throwIfAborted();
      throw statementError(error, this.#config, context);
    }
  }
}

function withinBytes(text: string, limit: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(limit)).read);
}

/** Undefined where Oracle refuses the statement, as it does for a missing privilege. Other failures are thrown. */
export async function ifAllowed<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof RefusedError) return undefined;
    throw error;
  }
}
