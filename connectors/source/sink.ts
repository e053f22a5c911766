import type { DuckDbSession } from '../duckdb/session';
import type { RejectedRow, TextRow } from '../staging/text-row';

/**
 * Takes a chunk's rows and stages them. Await each call before the next: that is how memory stays bounded, and how a
 * pause or a cap on the rate holds a source back. A value that is not of its column's type rejects its row. But a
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
  /** Counts rows that were just given towards a warning. The result gives each sentence once, after its total. */
  warn?(sentence: string, rows: number): void;
  /**
   * Says that all rows before this position (plain JSON) have been given, and none after. The sink keeps the work so
   * far once there is enough of it, so call it often. A source that never calls it starts a chunk over on a retry.
   */
  checkpoint(position: unknown): Promise<void>;
}
