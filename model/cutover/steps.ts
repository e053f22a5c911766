/** What the cutover's workflow sends to its activities and gets back. Times are milliseconds since 1970. */
import type { TableResult } from '../results';
import type { PreparedJob } from '../steps';
import type { CutoverJob } from './job';
import type { Phase } from './phases';

export interface SeenWriter {
  readonly label: string;
  /** The earliest phase in which it may still be working. */
  readonly phase: string;
  readonly behind: boolean;
}

/** One look at what Cassandra holds of a cutover. Its times are the server's. */
export interface Standing {
  readonly phase: Phase;
  readonly step: string;
  readonly generation: string;
  /** False in the `old-only` that a cutover begins with. */
  readonly hasMoved: boolean;
  readonly emptied: boolean;
  readonly confirmedAt?: number | undefined;
  readonly readAt: number;
  /** The first few, those that are behind first. */
  readonly writers: readonly SeenWriter[];
  /** Why a writer may still be in an earlier phase. */
  readonly behind?: string | undefined;
  /** The same, or else why too few have confirmed this phase. */
  readonly unconfirmed?: string | undefined;
  /** The overdue entries that a replay could not finish, and the IDs of the first few. */
  readonly journal: { readonly overdue: number; readonly ids: readonly string[]; readonly table: string };
  /** From `new-only` on, while the table exists. */
  readonly oldTable?: { readonly id: string; readonly writeCounts: WriteCounts } | undefined;
}

/** By node. */
export type WriteCounts = Readonly<Record<string, string>>;

export type Stray = 'written' | 'deleted';

/** One attempt to prove that nothing writes the old table. */
export interface Watch {
  readonly id: string;
  readonly tableId: string;
  /** How many fingerprints it has. */
  readonly ranges: number;
  /** When the nodes had these counts. The soak runs from then. */
  readonly quietFrom: number;
  readonly writeCounts: WriteCounts;
  readonly stray?: Stray | undefined;
  /** Whether the drop was approved on the strength of this watch. */
  readonly isApproved?: boolean;
  readonly archiveId?: string;
}

/** What a workflow needs in order to go on where another stopped. It is kept in staging, for one generation. */
export interface Evidence {
  /** Whether this job was rolled back to `old-only` and then cancelled. */
  readonly wasWithdrawn?: boolean;
  /** Set once the partition map is filled. */
  readonly backfillId?: string;
  readonly backfilled?: TableResult;
  /** Whether a repair may have written rows that the partition map lacks. */
  readonly isMending?: boolean;
  /** The soak of `read-new` starts again after a repair. */
  readonly repairedAt?: number;
  /** Null once an operator has dealt with a stray write. `excusedUntil` says when. */
  readonly watch?: Watch | null;
  readonly excusedUntil?: number;
  /** Set once the archive is complete, and the old table has been found unchanged after it. */
  readonly archive?: Archive;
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

export interface CutoverStep {
  readonly job: CutoverJob;
}

export interface GenerationStep extends CutoverStep {
  readonly generation: string;
}

export interface RangeStep extends CutoverStep {
  readonly range: number;
  readonly ranges: number;
}

export type CopyPurpose = 'backfill' | 'check' | 'archive';

/** A cutover's copies reject any number of rows, since its verification then names each and passes none. */
export const ALL_REJECTS = '100%';

/** Every step of a cutover. Each may run twice, also beside its own retry. */
export interface CutoverSteps {
  /** Checks the job and its connections. It creates nothing. */
  prepareCutover(request: {
    readonly document: unknown;
  }): Promise<{ readonly job: CutoverJob; readonly identity: string; readonly hasStarted: boolean }>;
  /** Locks both tables, and creates the new one and the control tables, or attaches to the same job. */
  claimTables(step: CutoverStep): Promise<void>;
  /** Reads the phase and the leases, and finishes what dead writers left in the journal. */
  lookAtCutover(step: CutoverStep): Promise<Standing>;
  /** Goes one phase on, or back, from `step`. */
  movePhase(step: CutoverStep & { readonly step: string; readonly back: boolean }): Promise<void>;
  vouchForWriters(step: CutoverStep & { readonly phase: Phase }): Promise<void>;
  emptyNewTable(step: CutoverStep): Promise<void>;
  /** Frees the name and the tables of a cutover in `old-only`. */
  withdrawCutover(step: CutoverStep): Promise<void>;

  readEvidence(step: GenerationStep): Promise<Evidence>;
  noteEvidence(step: GenerationStep & { readonly changes: Evidence }): Promise<Evidence>;

  /** Starts or continues an export of the old table, if the phase allows one for this purpose. */
  openCopy(step: CutoverStep & { readonly exportId: string; readonly purpose: CopyPurpose }): Promise<PreparedJob>;
  /** Removes the exports of checks whose IDs are lower. It keeps the rows that differed, and says where. */
  discardChecks(step: CutoverStep & { readonly before: string }): Promise<{ readonly differences: string }>;

  /** Into how many token ranges a scan of the old table is divided. */
  divideOldTable(step: CutoverStep): Promise<{ readonly ranges: number }>;
  fillMap(step: RangeStep): Promise<{ readonly rows: number }>;
  replayDeletes(step: CutoverStep): Promise<void>;
  /** `newest` is the range's latest write time. */
  takeFingerprint(step: RangeStep & { readonly watchId: string }): Promise<{ readonly newest: number }>;
  compareFingerprint(step: RangeStep & { readonly watchId: string }): Promise<{ readonly stray?: Stray | undefined }>;

  /** Refuses an archive that is not whole, or a table that cannot be dropped. It says where the archive is. */
  checkDrop(step: CutoverStep & { readonly exportId: string }): Promise<{ readonly location: string }>;
  dropOldTable(step: CutoverStep & { readonly archive: Archive }): Promise<void>;
  /** Either the nodes to clean, or with no `nodetool` the commands for an operator. */
  planCleanup(step: CutoverStep): Promise<{ readonly hosts: readonly string[]; readonly commands: readonly string[] }>;
  cleanNode(step: CutoverStep & { readonly host: string }): Promise<void>;
}
