export const EXIT = { done: 0, failed: 1, usage: 2, rejects: 3, differences: 4 } as const;

/** The result of a command. Commands print nothing to standard output themselves. */
export interface Outcome {
  /** The one object of `--json`. */
  readonly json: object;
  /** The same as lines of text. */
  readonly lines: readonly string[];
  /** Goes to standard error. `json` should hold it as `error.message`. */
  readonly error?: string | undefined;
  readonly exitCode?: number;
}

export function errorOutcome(json: object, message: string): Outcome {
  return { json: { ...json, error: { message } }, lines: [], error: message };
}
