/** The intervals and timeouts of a running task, in milliseconds. */
export interface Timing {
  readonly heartbeatMs: number;
  /** How often a job's memo is read, for a pause or a new rate limit. */
  readonly pollMs: number;
  /** The shortest wait between two signals that tell a workflow what its running tasks have done. */
  readonly signalMs: number;
  /** A task that reports no progress for this long has stalled. */
  readonly stallMs: number;
  /** A task that has been paused for this long gives up its slot and its connections, which other jobs may need. */
  readonly pauseMs: number;
  /** How long a step may take to end once it is aborted. */
  readonly abortMs: number;
  /** The wait before the first retry. It doubles, up to 30 times this. */
  readonly retryMs: number;
}

export const TIMING: Timing = {
  heartbeatMs: 500,
  pollMs: 1000,
  signalMs: 2000,
  stallMs: 120_000,
  pauseMs: 60_000,
  abortMs: 5000,
  retryMs: 1000,
};
