/** Delays that double after each failure. */
export interface BackOff {
  readonly firstMs: number;
  readonly maxMs: number;
  /** Each delay is moved by up to this share of it, either way, so that callers who failed together retry apart. */
  readonly jitter?: number;
}

/** The milliseconds to wait before a retry. `retries` is how many came before it. */
export function backOffDelay({ firstMs, maxMs, jitter }: BackOff, retries: number): number {
  const delay = Math.min(firstMs * 2 ** retries, maxMs);
  // A workflow's random numbers are replayed in order, so none is drawn without need.
  return jitter ? delay * (1 + jitter * (2 * Math.random() - 1)) : delay;
}
