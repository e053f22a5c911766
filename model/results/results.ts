/** What workflows return and answer. It holds names and counts, and never a row. */

export type JobStatus = 'running' | 'paused' | 'completed' | 'failed' | 'cancelled';

export const isOpen = (status: JobStatus): boolean => status === 'running' || status === 'paused';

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
  /** Rows that were repaired, and extra rows that were deleted. Neither are among the first three counts. */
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

/** The stage that a job is in, and its progress there. */
export interface StepProgress {
  /** A short name, such as `export`. */
  readonly name: string;
  /** Distinguishes two stages with the same name. */
  readonly number?: number | undefined;
  tasksDone: number;
  readonly tasks: number;
  /** It never decreases within a stage. */
  rowsDone: number;
  /** Exact after the export, and an estimate during it. */
  readonly rows?: number | undefined;
  /** The recent rate, the rate limit that applies, and the time left at that rate. */
  readonly rowsPerSecond?: number | undefined;
  readonly maxRowsPerSecond?: number | undefined;
  readonly secondsLeft?: number | undefined;
}

export interface JobProgress extends JobResult {
  step: StepProgress;
  /** The limit that `throttle` set. */
  rowsPerSecond?: number | undefined;
  /** The latest stages that have ended, oldest first. */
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
