import type { TableResult } from '../results/results';
import type { WriteCounts } from './cluster-state';

/** The work that is done, so that a new workflow can continue it. It is saved in staging, for one generation. */
export interface CutoverProgress {
  /** Counts the changes. Absent before the first. */
  readonly revision?: number;
  /** Whether this job was rolled back to `old-only` and then cancelled. */
  readonly wasWithdrawn?: boolean;
  /** Set once the partition map is filled. */
  readonly backfillId?: string;
  readonly backfilled?: TableResult;
  /** Whether a repair may have written rows that are not in the partition map. */
  readonly isMending?: boolean;
  /** The soak of `read-new` restarts after a repair. */
  readonly repairedAt?: number;
  /** How many rows repairs have deleted from the new table, and where their values are kept. */
  readonly deleted?: { readonly rows: number; readonly location: string };
  /** Null once an operator has dealt with an unexpected write. `excusedUntil` says when. */
  readonly watch?: OldTableWatch | null;
  readonly excusedUntil?: number;
  /** Set once the archive is complete and a later scan found the old table unchanged. A later change resets it. */
  readonly archive?: Archive | null;
  /** The warnings at the time of the drop, which cannot be computed after it. */
  readonly warnings?: readonly string[];
  readonly isDropped?: boolean;
  readonly cleaned?: readonly string[];
  /** The cleanup commands that the operator must run. It is set last. */
  readonly commands?: readonly string[];
}

/** A change to the old table after the writers stopped using it. */
export type UnexpectedWrite = 'written' | 'deleted';

/** One attempt to prove that nothing writes to the old table. */
export interface OldTableWatch {
  readonly id: string;
  readonly tableId: string;
  /** How many fingerprints it has. */
  readonly ranges: number;
  /** When the nodes had these counts, in milliseconds since 1970. The soak runs from then. */
  readonly quietFrom: number;
  readonly writeCounts: WriteCounts;
  readonly stray?: UnexpectedWrite | undefined;
  /** Whether the drop was approved during this watch. */
  readonly isApproved?: boolean;
  readonly archiveId?: string;
}

export interface Archive {
  readonly exportId: string;
  readonly tableId: string;
  readonly location: string;
}
