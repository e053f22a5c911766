import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import {
  type DuckDBConnection,
  type DuckDBDataChunk,
  DuckDBInstance,
  type DuckDBResult,
  type Json,
} from '@duckdb/node-api';
import type { Task } from '../../model/task/task';
import { quoteText } from '../../model/text/names';

interface DuckDbOptions {
  /** Past this, DuckDB spills to the scratch folder. */
  readonly memoryLimit?: string;
  readonly threads?: number;
  /** Lets threads finish rows in any order. Only then can DuckDB end a row group of Parquet by its bytes. */
  readonly anyOrder?: boolean;
}

export class RowCountError extends Error {}

/** A private DuckDB for one task. It can access only the task's scratch folder, whatever SQL it is given. */
export class DuckDbSession {
  readonly #interrupt = (): void => this.connection.interrupt();

  private constructor(
    private readonly instance: DuckDBInstance,
    readonly connection: DuckDBConnection,
    private readonly task: Task,
  ) {
    task.signal.addEventListener('abort', this.#interrupt);
  }

  static async open(task: Task, options: DuckDbOptions = {}): Promise<DuckDbSession> {
    const { memoryLimit = '512MB', threads = Math.min(availableParallelism(), 2) } = options;
    const instance = await DuckDBInstance.create(':memory:', {
      memory_limit: memoryLimit,
      threads: String(threads),
      preserve_insertion_order: String(!options.anyOrder),
      temp_directory: join(task.scratch(), `spill-${crypto.randomUUID()}`),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      allow_persistent_secrets: 'false',
    });
    const session = new DuckDbSession(instance, await instance.connect(), task);
    await session.connection.run(
      `SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET enable_external_file_cache = false;
       SET allowed_directories = [${quoteText(`${task.scratch()}/`)}];
       SET enable_external_access = false; SET lock_configuration = true`,
    );
    return session;
  }

  run(sql: string): Promise<DuckDBResult> {
    return this.#guarded(() => this.connection.run(sql));
  }

  /** All rows of a small result. 64-bit numbers come as strings. */
  async rows(sql: string): Promise<Json[][]> {
    return (await this.run(sql)).getRowsJson();
  }

  /**
   * A large result, a chunk at a time. DuckDB ends a stream with no error when it is interrupted or fails midway, so
   * the caller must know how many rows there are.
   */
  async *stream(sql: string, expectedRows: number): AsyncIterable<DuckDBDataChunk> {
    const result = await this.#guarded(() => this.connection.stream(sql));
    let rows = 0;
    for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
      rows += chunk.rowCount;
      if (rows > expectedRows) break;
      yield chunk;
      // The garbage collector does not see the chunk's memory, and would free it late.
      chunk.reset();
      this.task.signal.throwIfAborted();
      this.task.advance();
    }
    this.task.signal.throwIfAborted();
    if (rows !== expectedRows) throw new RowCountError(`DuckDB gave ${rows} rows where ${expectedRows} were expected.`);
  }

  close(): void {
    this.task.signal.removeEventListener('abort', this.#interrupt);
    this.connection.closeSync();
    this.instance.closeSync();
  }

  async #guarded<T>(work: () => Promise<T>): Promise<T> {
    this.task.signal.throwIfAborted();
    try {
      return await this.task.waitFor(work());
    } catch (error) {
      this.task.signal.throwIfAborted();
      throw error;
    }
  }
}

export async function withDuckDb<T>(
  task: Task,
  work: (session: DuckDbSession) => Promise<T>,
  options?: DuckDbOptions,
): Promise<T> {
  const session = await DuckDbSession.open(task, options);
  try {
    return await work(session);
  } finally {
    session.close();
  }
}
