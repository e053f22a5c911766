/** The intervals and timeouts of a running task, in milliseconds. */
export const TIMING = {
  heartbeatMs: 500,
  /** How often a job's memo is read, for a pause or a new rate limit. */
  pollMs: 1000,
  /** The shortest wait between two signals that tell a workflow what its running tasks have done. */
  signalMs: 2000,
  /** A task that reports no progress for this long has stalled. */
  stallMs: 120_000,
  /** A task that has been paused for this long gives up its slot and its connections, which other jobs may need. */
  pauseMs: 60_000,
  /** How long a step may take to end once it is aborted. */
  abortMs: 5000,
  /** The wait before the first retry. It doubles, up to 30 times this. */
  retryMs: 1000,
};

export type Timing = Readonly<typeof TIMING>;
