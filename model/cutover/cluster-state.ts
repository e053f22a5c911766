/** What one poll reads of a cutover from Cassandra. Times are the server's, in milliseconds since 1970. */
import type { Phase } from './phases';

export interface ClusterState {
  readonly phase: Phase;
  /** The ID of the latest phase change. */
  readonly step: string;
  readonly generation: string;
  /** False in the `old-only` that a cutover begins with. */
  readonly hasMoved: boolean;
  readonly emptied: boolean;
  readonly confirmedAt?: number | undefined;
  readonly readAt: number;
  /** The first few, starting with those that are behind. */
  readonly writers: readonly WriterSummary[];
  /** Why a writer may still be in an earlier phase. */
  readonly behind?: string | undefined;
  /** The same, or else why too few writers have confirmed this phase. */
  readonly unconfirmed?: string | undefined;
  /** The overdue entries that a replay could not finish, the IDs of the first few, and why the first failed. */
  readonly journal: {
    readonly overdue: number;
    readonly ids: readonly string[];
    readonly reason?: string | undefined;
    readonly table: string;
  };
  /** From `new-only` on, while the table exists. */
  readonly oldTable?: OldTableState | undefined;
  /** While the old table exists. */
  readonly schema?: SchemaState | undefined;
}

export interface WriterSummary {
  readonly label: string;
  /** The earliest phase in which it may still be working. */
  readonly phase: string;
  readonly behind: boolean;
  /** In ISO 8601. Set once it has stopped renewing its lease: it is frozen, disconnected or dead. */
  readonly lastSeenAt?: string | undefined;
}

/** By node. */
export type WriteCounts = Readonly<Record<string, string>>;

export interface OldTableState {
  readonly id: string;
  readonly writeCounts: WriteCounts;
  /** For each of the other nodes, why it gave no count. */
  readonly uncounted?: Readonly<Record<string, string>>;
}

export interface SchemaState {
  /** Set where the old table has indexes that the new one can have. */
  readonly indexes?: IndexState | undefined;
  /** The columns that were added to or dropped from the old table since the cutover began. */
  readonly alteredColumns: readonly string[];
  /** A warning, with its CQL, for each schema object or option that is not copied to the new table. */
  readonly notCopied: readonly string[];
}

/** The names are those in the new table. */
export interface IndexState {
  readonly present: readonly string[];
  readonly missing: readonly string[];
  /** Which nodes are still building them. */
  readonly unbuilt?: string | undefined;
}
