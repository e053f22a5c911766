import type { DuckDbSession } from '../duckdb/session';
import type { RejectedRow, TextRow } from '../staging/text-row';

/**
 * Stages a chunk's rows. Await each call before the next: that bounds memory, and lets a pause or a rate limit slow
 * the source down. A value that is not of its column's type causes its row to be rejected. But a
 * number with too many digits for its type is rounded and a zone is ignored where the type has none, so send neither.
 */
export interface ChunkSink {
  /**
   * UTF-8 CSV in pieces cut anywhere: commas, LF, no header, `"` to quote and doubled to escape, and an unquoted `\N`
   * for null. Quote a value that has a comma, quote, CR or LF, that is `\N`, or that is empty and alone in its row.
   * Returns how many rows end in this piece.
   */
  writeCsv(bytes: Buffer): Promise<number>;
  writeRows(rows: readonly TextRow[]): Promise<void>;
  /**
   * Stages what a query returns: the columns of a `TextRow`, each in the DuckDB type that `duckType` gives.
   * The session must be this task's, and opened with `anyOrder`.
   */
  writeQuery(session: DuckDbSession, sql: string): Promise<void>;
  reject(row: RejectedRow): Promise<void>;
  /** Adds to the number of rows that a warning applies to. The job's result shows each warning once, with its total. */
  warn?(sentence: string, rows: number): void;
  /**
   * Reports that all rows before this position (plain JSON) have been written, and none after. The sink commits them
   * once there are enough, so call it often. A source that never calls it starts a chunk over on a retry.
   */
  checkpoint(position: unknown): Promise<void>;
}
