import type { Option } from 'commander';
import type { CliContext } from './context';

export const EXIT = { done: 0, failed: 1, usage: 2, rejects: 3, differences: 4 } as const;

/** What a command ends with. Commands print nothing to standard output themselves. */
export interface Outcome {
  /** The one object of `--json`. */
  readonly json: object;
  /** The same for people, a line each. */
  readonly lines: readonly string[];
  /** Goes to standard error. `json` should hold it as `error.message`. */
  readonly error?: string | undefined;
  readonly exitCode?: number;
}

interface Described {
  readonly name: string;
  /** Its line in the list of commands. */
  readonly summary: string;
  /** What its own help adds to the summary. */
  readonly details?: string;
}

/**
 * Every command's file is loaded for `--help`. So it imports drivers, Temporal and the job schema only as types, and
 * reaches them through the session or by a `require` inside `run`.
 */
export interface CommandDefinition<Flags = object> extends Described {
  /** Each argument, as `<required>` or `[optional]`, with its description. */
  readonly arguments?: Readonly<Record<string, string>>;
  readonly options?: readonly Option[];
  /** Each command line, after `cassferry`, with what it does. */
  readonly examples: Readonly<Record<string, string>>;
  run(session: CliContext, values: readonly string[], flags: Flags): Promise<Outcome>;
}

export interface CommandGroup extends Described {
  readonly commands: readonly CommandDefinition[];
}
