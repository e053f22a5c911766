/** The names and shapes that workflows, activities and clients agree on. */
import type { CutoverStatus } from '../cutover/status';
import type { JobOptions, TableEntry } from '../job/schema';
import type { JobProgress } from '../results/results';

export const JOB_WORKFLOWS = ['migrate', 'exportTables', 'importTables', 'verifyTables', 'analyze', 'cutover'] as const;
export type WorkflowType = (typeof JOB_WORKFLOWS)[number];

/** The queue of `cassferry worker`. */
export const SHARED_TASK_QUEUE = 'cassferry';

export function workflowIdOf(type: WorkflowType, jobName: string): string {
  return `${type}/${jobName}`;
}

export const MESSAGES = {
  progress: 'progress',
  pause: 'pause',
  resume: 'resume',
  throttle: 'throttle',
  retune: 'retune',
  taskCounts: 'taskCounts',
} as const;

/** A workflow's memo. Running activities and clients read it from the server, which needs no worker. */
export interface JobMemo {
  /** The job's name, where the workflow's ID does not give it. */
  readonly job?: string;
  /** See `jobIdentity`. */
  readonly identity?: string;
  readonly paused?: boolean;
  /** The limit that `throttle` set. 0 removes every limit, the job's own too. */
  readonly rowsPerSecond?: number;
  /** The job's own limits, in rows per second. */
  readonly caps?: { readonly [direction in Direction]?: number | undefined };
  readonly exportId?: string;
  /** A digest of the tuning that a client last gave. */
  readonly tuning?: string;
  /** The last progress of a failed or cancelled run. */
  readonly last?: JobProgress;
  readonly cutover?: CutoverStatus;
}

/** Which of a job's settings limit a step: `read` or `write`. */
export type Direction = 'read' | 'write';

/** The rate limit that applies, in rows per second. */
export function rateLimitOf({ rowsPerSecond, caps }: JobMemo, direction: Direction): number | undefined {
  return (rowsPerSecond ?? caps?.[direction]) || undefined;
}

/** The argument of `retune`: what may change while a job runs. */
export interface Tuning {
  readonly digest?: string;
  /** One for each entry under `tables`. */
  readonly tables: readonly Pick<TableEntry, 'split' | 'maxRejects' | 'read' | 'write'>[];
  readonly options?: Omit<JobOptions, 'exportId' | 'fresh'>;
}

/** The failure type of an attempt that stopped for a pause or a worker's shutdown. Nothing went wrong. */
export const INTERRUPTED = 'Interrupted';

/** An attempt that moved rows. Times are milliseconds since 1970. */
export interface Attempt {
  readonly startedAt: number;
  readonly endedAt: number;
  readonly rows: number;
}

/** What a running activity tells the server. */
export interface Heartbeat {
  /** See `taskKey`. */
  readonly task?: string;
  /** The most rows that any attempt has finished, and how many of those Cassandra has acknowledged. */
  readonly rows: number;
  readonly written?: number | undefined;
  /** The attempts that have moved the checkpoint, this one included. */
  readonly attempts?: readonly Attempt[] | undefined;
  /** Where a retry may start. It never runs ahead of acknowledged work. */
  readonly checkpoint?: number | undefined;
  /** Whether it is moving rows that a rate limit applies to. */
  readonly paced?: boolean;
  /** How many attempts have failed since the checkpoint last moved. Those lost with their worker do not count. */
  readonly failures?: number;
  /** The last attempt that moved the checkpoint or reported its own end. All later ones were lost with their worker. */
  readonly soundAttempt?: number;
}
