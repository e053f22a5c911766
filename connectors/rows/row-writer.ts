import type { TableSchema } from '../../model/cql/table-schema';
import { sumOf } from '../../model/text/counts';
import type { RowBlock } from './row-block';

/**
 * Stores the rows of one part in a table. A writer chooses how rows are grouped, delivered and retried. Its caller
 * keeps the counts, the rejects and the checkpoint, so those are the same for every writer.
 */
export interface RowWriter {
  /** The target's time in seconds, which decides whether a row has expired. */
  now(): number;
  /**
   * Takes rows of a block, in token order, and passes them to `tracker.begin` in consecutive groups. It returns when it
   * is ready for more, which may be before they are stored. The block stays valid for as long as the writer holds it.
   */
  write(block: RowBlock, rows: Uint32Array, tracker: WriteTracker): Promise<void>;
  /** Returns once every group is stored, or throws once no write is in flight. Also called after a failure. */
  flush(): Promise<void>;
}

export interface WriteTracker {
  /** Rows per second, where the job has a rate limit. */
  rate(): number | undefined;
  /**
   * Must be awaited before the next `rows` rows are sent: it waits while the job is paused or over its rate limit.
   * Call the function that it returns once those rows are durable in the target. Groups may complete in any order.
   */
  begin(block: RowBlock, rows: number): Promise<(outcome: WriteOutcome, bytes: number) => void>;
}

/** Each row of a group is in exactly one of these. */
export interface WriteOutcome {
  readonly written: number;
  readonly expired: number;
  /** Rows of the block that the target cannot take. Any other failure is thrown, and rejects no row. */
  readonly refused: readonly (readonly [row: number, reason: string])[];
}

/** What any writer needs to turn a block's rows into cells. */
export interface WriteRules {
  readonly table: TableSchema;
  /** Microseconds, for rows that have no write time of their own. */
  readonly writeTime: bigint;
  readonly hasOwnWriteTimes: boolean;
  /** Otherwise the table's default_time_to_live applies. */
  readonly hasOwnExpiries: boolean;
  /** Whether a null is written as a tombstone. Otherwise the column is left unset. */
  readonly clearsNulls: boolean;
  /** The rows of the part that write static lists and counters: one for each partition of the whole table. */
  readonly staticOwners: ReadonlySet<number>;
}

export function sumOutcomes(outcomes: readonly WriteOutcome[]): WriteOutcome {
  return {
    written: sumOf(outcomes, ({ written }) => written),
    expired: sumOf(outcomes, ({ expired }) => expired),
    refused: outcomes.flatMap(({ refused }) => refused),
  };
}
