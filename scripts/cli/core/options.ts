/** The arguments and flags that several commands share. */
import { InvalidArgumentError, Option } from 'commander';

export const JOB_ARGUMENT = { '<job>': 'a job file, in YAML or JSON' };
export const NAME_ARGUMENT = { '<name>': "the job's name, its file, or its workflow's ID" };

export interface ConnectionFlags {
  readonly connections?: string | undefined;
}

export const connectionsOption = (): Option =>
  new Option('--connections <file>', "take `connections` from this file, in place of the job file's");

export const exportOption = (byDefault: string): Option =>
  new Option('--export <id>', `an export that \`staging ls\` shows (default: ${byDefault})`);

export const nodeSizeOption = (): Option =>
  new Option('--node-size <size>', 'the data that one node should hold').default(1e12, '1TB').argParser((text) => {
    const { bytesOf } =
      require('../../../model/job/analysis-options') as typeof import('../../../model/job/analysis-options');
    if (bytesOf(text) >= 1 && Number.isSafeInteger(bytesOf(text))) return bytesOf(text);
    throw new InvalidArgumentError('Give a size such as 1TB, 500GB or 2TiB.');
  });

/** A parser for an option's value. */
export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}
