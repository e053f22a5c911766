/** What the cutover's workflow sends to its activities and gets back. Times are milliseconds since 1970. */

import type { DifferingKeys } from '../cutover/differences';
import type { HistoryEntry } from '../cutover/history';
import type { CutoverJob } from '../cutover/job';
import type { Phase } from '../cutover/phases';
import type { Consistency } from '../job/schema';
import type { TableResult } from '../results/results';
import type { PreparedJob } from './migration-steps';

export interface WriterSummary {
  readonly label: string;
  /** The earliest phase in which it may still be working. */
  readonly phase: string;
  readonly behind: boolean;
  /** In ISO 8601. Set once it has stopped renewing its lease: it is frozen, cut off or dead. */
  readonly lastSeenAt?: string | undefined;
}

/** One look at what Cassandra holds of a cutover. Its times are the server's. */
export interface ClusterState {
  readonly phase: Phase;
  readonly step: string;
  readonly generation: string;
  /** False in the `old-only` that a cutover begins with. */
  readonly hasMoved: boolean;
  readonly emptied: boolean;
  readonly confirmedAt?: number | undefined;
  readonly readAt: number;
  /** The first few, those that are behind first. */
  readonly writers: readonly WriterSummary[];
  /** Why a writer may still be in an earlier phase. */
  readonly behind?: string | undefined;
  /** The same, or else why too few have confirmed this phase. */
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

export interface OldTableState {
  readonly id: string;
  readonly writeCounts: WriteCounts;
  /** For each of the other nodes, why it gave no count. */
  readonly uncounted?: Readonly<Record<string, string>>;
}

export interface SchemaState {
  /** Set where the old table has indexes that the new one can have. */
  readonly indexes?: IndexState | undefined;
  /** The columns that the old table has gained or lost since the cutover began. */
  readonly alteredColumns: readonly string[];
  /** A warning, with its CQL, for each thing that the old table has and the new one is not given. */
  readonly notCopied: readonly string[];
}

/** The names are those in the new table. */
export interface IndexState {
  readonly present: readonly string[];
  readonly missing: readonly string[];
  /** Which nodes cannot answer from them yet. */
  readonly unbuilt?: string | undefined;
}

/** By node. */
export type WriteCounts = Readonly<Record<string, string>>;

export type UnexpectedWrite = 'written' | 'deleted';

/** One attempt to prove that nothing writes the old table. */
export interface OldTableWatch {
  readonly id: string;
  readonly tableId: string;
  /** How many fingerprints it has. */
  readonly ranges: number;
  /** When the nodes had these counts. The soak runs from then. */
  readonly quietFrom: number;
  readonly writeCounts: WriteCounts;
  readonly stray?: UnexpectedWrite | undefined;
  /** Whether the drop was approved on the strength of this watch. */
  readonly isApproved?: boolean;
  readonly archiveId?: string;
}

/** What a workflow needs in order to go on where another stopped. It is kept in staging, for one generation. */
export interface CutoverProgress {
  /** Counts the changes. Absent before the first. */
  readonly revision?: number;
  /** Whether this job was rolled back to `old-only` and then cancelled. */
  readonly wasWithdrawn?: boolean;
  /** Set once the partition map is filled. */
  readonly backfillId?: string;
  readonly backfilled?: TableResult;
  /** Whether a repair may have written rows that the partition map lacks. */
  readonly isMending?: boolean;
  /** The soak of `read-new` starts again after a repair. */
  readonly repairedAt?: number;
  /** How many rows repairs have deleted from the new table, and where their values are kept. */
  readonly deleted?: { readonly rows: number; readonly location: string };
  /** Null once an operator has dealt with a stray write. `excusedUntil` says when. */
  readonly watch?: OldTableWatch | null;
  readonly excusedUntil?: number;
  /** Set once the archive is complete, and the old table has been found unchanged after it. A later change voids it. */
  readonly archive?: Archive | null;
  /** The warnings that stood at the drop, after which they could not be worked out again. */
  readonly warnings?: readonly string[];
  readonly isDropped?: boolean;
  readonly cleaned?: readonly string[];
  /** The cleanup commands that are left to the operator. It is set last. */
  readonly commands?: readonly string[];
}

export interface Archive {
  readonly exportId: string;
  readonly tableId: string;
  readonly location: string;
}

/** A scan of every replica that found the old table unchanged, and the counts from before it. */
export interface DropCheck {
  readonly endedAt: number;
  readonly writeCounts: WriteCounts;
}

export interface CopyConsistency {
  readonly read: Consistency;
  readonly write: Consistency;
}

export interface PreparedCopy extends PreparedJob {
  /** They hold whatever the job's tuning says. Release 0.1.0 gave none. */
  readonly levels?: CopyConsistency;
}

export interface UpdateRef {
  readonly runId: string;
  readonly updateId: string;
}

export interface CutoverInput {
  readonly job: CutoverJob;
}

export interface GenerationInput extends CutoverInput {
  readonly generation: string;
}

export interface RangeInput extends CutoverInput {
  readonly range: number;
  readonly ranges: number;
}

export type CopyPurpose = 'backfill' | 'check' | 'archive';

/** A cutover's copies reject any number of rows, since its verification then names each and passes none. */
export const UNLIMITED_REJECTS = '100%';

/** A step may wait days for a worker. It acts on no check that is older than this. */
export const MAX_CHECK_AGE_MS = 60_000;

/** Every step of a cutover. Each may run twice, also beside its own retry. */
export interface CutoverSteps {
  /** Checks the job and its connections. It creates nothing. */
  prepareCutover(request: { readonly document: unknown }): Promise<{
    readonly job: CutoverJob;
    readonly identity: string;
    readonly hasStarted: boolean;
    readonly history?: readonly HistoryEntry[];
    readonly levels?: CopyConsistency;
  }>;
  /** Locks both tables, and creates the new one and the control tables, or attaches to the same job. */
  claimTables(step: CutoverInput): Promise<void>;
  /** Reads the phase and the leases, and finishes what dead writers left in the journal. */
  lookAtCutover(step: CutoverInput): Promise<ClusterState>;
  /** Goes one phase on, or back, from `step`. `seenAt` is when the gates were last read. */
  movePhase(
    step: CutoverInput & { readonly step: string; readonly back: boolean; readonly seenAt?: number },
  ): Promise<void>;
  vouchForWriters(step: CutoverInput & { readonly phase: Phase }): Promise<void>;
  emptyNewTable(step: CutoverInput): Promise<void>;
  /** Frees the name and the tables of a cutover in `old-only`. */
  withdrawCutover(step: CutoverInput): Promise<void>;

  readEvidence(step: GenerationInput): Promise<CutoverProgress>;
  /** It changes `revision` and no later one. Without that, as release 0.1.0 asked, it changes the latest. */
  noteEvidence(
    step: GenerationInput & { readonly changes: CutoverProgress; readonly revision?: number },
  ): Promise<CutoverProgress>;
  /** Adds to the history, and says who sent the request. */
  recordRequest(
    step: CutoverInput & { readonly entry: HistoryEntry; readonly update?: UpdateRef | undefined },
  ): Promise<{ readonly by?: string | undefined }>;

  /** Starts or continues an export of the old table, if the phase allows one for this purpose. */
  openCopy(step: CutoverInput & { readonly exportId: string; readonly purpose: CopyPurpose }): Promise<PreparedCopy>;
  /** Creates the old table's indexes on the new one, and does not wait until they are built. */
  copyIndexes(step: CutoverInput): Promise<void>;
  /** Lists the first rows that a check found to differ. */
  keepDifferingKeys(step: CutoverInput & { readonly exportId: string }): Promise<DifferingKeys>;
  /** Removes the exports of checks whose IDs are lower. It keeps the rows that differed, and says where. */
  discardChecks(step: CutoverInput & { readonly before: string }): Promise<{ readonly differences: string }>;

  /** Into how many token ranges a scan of the old table is divided. */
  divideOldTable(step: CutoverInput): Promise<{ readonly ranges: number }>;
  fillMap(step: RangeInput): Promise<{ readonly rows: number }>;
  replayDeletes(step: CutoverInput): Promise<void>;
  /** `newest` is the range's latest write time. */
  takeFingerprint(step: RangeInput & { readonly watchId: string }): Promise<{ readonly newest: number }>;
  /** With `readsAll` every replica must answer. */
  compareFingerprint(
    step: RangeInput & { readonly watchId: string; readonly readsAll?: boolean },
  ): Promise<{ readonly stray?: UnexpectedWrite | undefined; readonly endedAt?: number }>;

  /** Refuses an archive that is not whole. It says where the archive is. */
  checkDrop(step: CutoverInput & { readonly exportId: string }): Promise<{ readonly location: string }>;
  /** A table with rows needs a recent `check`. With null it says so, and with any other that falls short it refuses. */
  dropOldTable(
    step: CutoverInput & { readonly archive: Archive; readonly check?: DropCheck | null },
  ): Promise<{ readonly needsCheck: true } | undefined>;
  /** Either the nodes to clean, or with no `nodetool` the commands for an operator. */
  planCleanup(step: CutoverInput): Promise<{ readonly hosts: readonly string[]; readonly commands: readonly string[] }>;
  cleanNode(step: CutoverInput & { readonly host: string }): Promise<void>;
}
