import type { Attempt } from '../workflow/protocol';

/** One run of a workflow. */
export interface Execution {
  readonly workflowId: string;
  readonly runId: string;
}

/** What a step knows of whatever runs it: a Temporal activity, a command or a test. */
export interface Task {
  /** Aborts on cancellation, on shutdown, and when the task has stalled. */
  readonly signal: AbortSignal;
  /** The checkpoint that an earlier attempt reported. */
  readonly checkpoint: number | undefined;
  /** Whether an earlier attempt may have done some of the work. */
  readonly isRetry: boolean;
  /** The attempts whose work the checkpoint keeps. */
  readonly earlierAttempts?: readonly Attempt[] | undefined;
  /** The run that the task belongs to, where Temporal runs it. */
  readonly execution?: Execution | undefined;
  /** A folder of this attempt's own, which is removed when it ends. */
  scratch(): string;
  /** Reports progress. A task that reports none for long counts as stalled. */
  advance(progress?: TaskProgress): void;
  /** Waits while the job is paused, and until its rate limit allows this many rows. */
  pace(rows: number): Promise<void>;
  /** This task's limit in rows per second, if it has one. It can change at any time. */
  rate(): number | undefined;
  /** Keeps the task from counting as stalled while it waits for work that shows no progress, such as a sort or a long query. */
  waitFor<T>(work: Promise<T>): Promise<T>;
  /** Whether the job that this task belongs to still runs. It may be asked after the task has ended. */
  jobIsRunning(): Promise<boolean>;
  /** The same for any one run, which ends also when it continues as new. Undefined where this worker's Temporal service does not know it. */
  isRunning(execution: Execution): Promise<boolean | undefined>;
  /** The identity of the client that sent an update to this task's workflow, where Temporal runs it. */
  senderOfUpdate?(update: { readonly runId: string; readonly updateId: string }): Promise<string | undefined>;
}

export interface TaskProgress {
  /** All rows that the task has finished so far. */
  readonly rows?: number;
  /** Those of them that Cassandra has acknowledged. */
  readonly written?: number;
  /** Where a retry may start. It must never run ahead of acknowledged work. */
  readonly checkpoint?: number;
  /** Bytes moved since the last call. */
  readonly bytes?: number;
}
