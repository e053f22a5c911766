import type { Option } from 'commander';
import type { CliContext } from './context';
import type { Outcome } from './outcome';

interface Described {
  readonly name: string;
  /** Its line in the list of commands. */
  readonly summary: string;
  /** What its own help adds to the summary. */
  readonly details?: string;
}

/**
 * Every command's file is loaded for `--help`. So it imports drivers, Temporal and the job schema only as types, and
 * reaches them through the context or by a `require` inside `run`.
 */
export interface CommandDefinition<Flags = object> extends Described {
  /** Each argument, as `<required>` or `[optional]`, with its description. */
  readonly arguments?: Readonly<Record<string, string>>;
  readonly options?: readonly Option[];
  /** Each command line, after `cassferry`, with what it does. */
  readonly examples: Readonly<Record<string, string>>;
  run(context: CliContext, values: readonly string[], flags: Flags): Promise<Outcome>;
}

export type Commands = readonly (CommandDefinition | CommandGroup)[];

export interface CommandGroup extends Described {
  readonly commands: readonly CommandDefinition[];
}
