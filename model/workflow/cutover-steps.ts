/** What the cutover's workflow sends to its activities and gets back. Times are milliseconds since 1970. */

import type { ClusterState, WriteCounts } from '../cutover/cluster-state';
import type { DifferingKeys } from '../cutover/differences';
import type { HistoryEntry, UpdateRef } from '../cutover/history';
import type { CopyConsistency, CutoverJob } from '../cutover/job';
import type { Phase } from '../cutover/phases';
import type { Archive, CutoverProgress, UnexpectedWrite } from '../cutover/saved-progress';
import type { PreparedJob } from './migration-steps';

/** A scan of every replica that found the old table unchanged, and the counts from before it. */
export interface DropCheck {
  readonly endedAt: number;
  readonly writeCounts: WriteCounts;
}

export interface PreparedCopy extends PreparedJob {
  /** They override the job's tuning. Absent in release 0.1.0. */
  readonly levels?: CopyConsistency;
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

/** A cutover's copies reject any number of rows, since its verification then reports each and fails. */
export const UNLIMITED_REJECTS = '100%';

/** A step may wait days for a worker. It refuses to act on a check that is older than this. */
export const MAX_CHECK_AGE_MS = 60_000;

/** Every step of a cutover. Each may run twice, even concurrently with its retry. */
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
  claimTables(input: CutoverInput): Promise<void>;
  /** Reads the phase and the leases, and finishes what dead writers left in the journal. */
  lookAtCutover(input: CutoverInput): Promise<ClusterState>;
  /** Moves one phase forward or back, from the phase change `step`. `seenAt` is when the gates were last read. */
  movePhase(
    input: CutoverInput & { readonly step: string; readonly back: boolean; readonly seenAt?: number },
  ): Promise<void>;
  /** Records an operator's confirmation of the phase, for `writers: manual`. */
  vouchForWriters(input: CutoverInput & { readonly phase: Phase }): Promise<void>;
  emptyNewTable(input: CutoverInput): Promise<void>;
  /** Frees the name and the tables of a cutover in `old-only`. */
  withdrawCutover(input: CutoverInput): Promise<void>;

  readEvidence(input: GenerationInput): Promise<CutoverProgress>;
  /** Changes the saved progress if it is still at `revision`. Release 0.1.0 passed none, and changes the latest. */
  noteEvidence(
    input: GenerationInput & { readonly changes: CutoverProgress; readonly revision?: number },
  ): Promise<CutoverProgress>;
  /** Adds to the history, and returns who sent the request. */
  recordRequest(
    input: CutoverInput & { readonly entry: HistoryEntry; readonly update?: UpdateRef | undefined },
  ): Promise<{ readonly by?: string | undefined }>;

  /** Starts or continues an export of the old table, if the phase allows one for this purpose. */
  openCopy(input: CutoverInput & { readonly exportId: string; readonly purpose: CopyPurpose }): Promise<PreparedCopy>;
  /** Creates the old table's indexes on the new one, and does not wait until they are built. */
  copyIndexes(input: CutoverInput): Promise<void>;
  /** Lists the first rows that a check found to differ. */
  keepDifferingKeys(input: CutoverInput & { readonly exportId: string }): Promise<DifferingKeys>;
  /** Removes the exports of checks whose IDs are lower. It keeps the rows that differed, and returns where. */
  discardChecks(input: CutoverInput & { readonly before: string }): Promise<{ readonly differences: string }>;

  /** Into how many token ranges a scan of the old table is divided. */
  divideOldTable(input: CutoverInput): Promise<{ readonly ranges: number }>;
  fillMap(input: RangeInput): Promise<{ readonly rows: number }>;
  replayDeletes(input: CutoverInput): Promise<void>;
  /** `newest` is the range's latest write time. */
  takeFingerprint(input: RangeInput & { readonly watchId: string }): Promise<{ readonly newest: number }>;
  /** With `readsAll` every replica must answer. */
  compareFingerprint(
    input: RangeInput & { readonly watchId: string; readonly readsAll?: boolean },
  ): Promise<{ readonly stray?: UnexpectedWrite | undefined; readonly endedAt?: number }>;

  /** Refuses an incomplete archive, and returns the archive's location. */
  checkDrop(input: CutoverInput & { readonly exportId: string }): Promise<{ readonly location: string }>;
  /** A table with rows needs a recent `check`. With null it returns `needsCheck`, and it refuses an outdated one. */
  dropOldTable(
    input: CutoverInput & { readonly archive: Archive; readonly check?: DropCheck | null },
  ): Promise<{ readonly needsCheck: true } | undefined>;
  /** Either the nodes to clean, or with no `nodetool` the commands for an operator. */
  planCleanup(
    input: CutoverInput,
  ): Promise<{ readonly hosts: readonly string[]; readonly commands: readonly string[] }>;
  cleanNode(input: CutoverInput & { readonly host: string }): Promise<void>;
}
