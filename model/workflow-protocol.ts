/** The names and shapes that workflows, activities and clients agree on. */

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
} as const;

/** A workflow's memo. Running activities and clients read it from the server, which needs no worker. */
export interface JobMemo {
  /** See `jobIdentity`. */
  readonly identity?: string;
  readonly paused?: boolean;
  /** The cap that `throttle` set. 0 lifts every cap, the job's own too. */
  readonly rowsPerSecond?: number;
}

/** What a running activity tells the server. */
export interface Heartbeat {
  /** Rows that this task has finished so far. */
  readonly rows: number;
  /** Where a retry may start. It never runs ahead of acknowledged work. */
  readonly checkpoint?: number | undefined;
  /** Whether it is moving rows that a cap on the rate applies to. */
  readonly paced?: boolean;
}
