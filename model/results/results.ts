/** What workflows return and answer. It holds names and counts, and never a row. */

export type JobStatus = 'running' | 'paused' | 'completed' | 'failed' | 'cancelled';

export interface RowCounts {
  written: number;
  rejected: number;
  expired: number;
  duplicates: number;
}

export interface VerifyCounts {
  missing: number;
  extra: number;
  different: number;
  /** Rows that differ because they were written after the export. */
  newer?: number;
  /** Rows of the source that cannot be in the target, and that only an exact verification counts as missing. */
  rejected?: number;
  duplicates?: number;
  /** Rows that a repair has put right, and extra rows that were deleted. Neither are among the first three counts. */
  repaired?: number;
  deleted?: number;
  /** Rows that a repair left as they are, because a newer write or tombstone covers them. */
  kept?: number;
}

/** For an imported table, read = written + rejected + expired + duplicates. A staged-only table has just `read`. */
export interface TableResult extends Partial<RowCounts> {
  name: string;
  read: number;
  /** What the target's types cannot keep. */
  losses?: readonly string[];
  warnings?: readonly string[];
  verify?: VerifyCounts;
  /** Its target, where that has extra rows. */
  to?: string | undefined;
  /** Why the export holds only a part of the source, so that extra rows may belong in the target. */
  partial?: string | undefined;
}

/** In the order in which they are shown. */
export const TABLE_COUNTS = ['read', 'written', 'rejected', 'expired', 'duplicates'] as const;

/** An export that a job works on and did not start. */
export interface ExistingExport {
  readonly exportId: string;
  /** When its rows began to be read. */
  readonly time: string;
}

export interface JobResult {
  /** Once a verification has ended: what differs, and what to run. */
  verdict?: string | undefined;
  job: string;
  status: JobStatus;
  exportId?: string | undefined;
  existingExport?: ExistingExport | undefined;
  tables: TableResult[];
  /** Set by a verification: whether the target matches. */
  verified?: boolean | undefined;
  error?: { message: string } | undefined;
}

/** The step that a job is in, and how far it has come there. */
export interface StepProgress {
  /** A few words for people, such as `export`. */
  readonly name: string;
  /** It tells two steps of one name apart. */
  readonly number?: number | undefined;
  tasksDone: number;
  readonly tasks: number;
  /** It never falls within a step. */
  rowsDone: number;
  /** Exact after the export, and an estimate during it. */
  readonly rows?: number | undefined;
  /** The recent rate, the cap that is in force, and the time left at that rate. */
  readonly rowsPerSecond?: number | undefined;
  readonly maxRowsPerSecond?: number | undefined;
  readonly secondsLeft?: number | undefined;
}

export interface JobProgress extends JobResult {
  step: StepProgress;
  /** The cap that `throttle` set. */
  rowsPerSecond?: number | undefined;
  /** The latest steps that have ended, oldest first. */
  finishedSteps?: readonly StepProgress[] | undefined;
  /** How many tasks are paused in Temporal itself. */
  pausedTasks?: number | undefined;
}

export function noRows(): RowCounts {
  return { written: 0, rejected: 0, expired: 0, duplicates: 0 };
}

/** Adds each count of `more` to `total`. */
export function addCounts<K extends string>(total: Partial<Record<K, number>>, more: Partial<Record<K, number>>): void {
  for (const key of Object.keys(more) as K[]) total[key] = (total[key] ?? 0) + (more[key] ?? 0);
}
