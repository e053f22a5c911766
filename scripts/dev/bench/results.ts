import { appendFileSync, mkdirSync, readFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { dirname } from 'node:path';
import { JobError, messageOf } from '../../../model/errors/errors';
import { reportToStderr } from '../setup/progress';
import type { Figures } from './measure/timed';

/** One checked run of a contender. */
export interface Run extends Figures {
  readonly leg: string;
  readonly contender: string;
  readonly rows: number;
  /** Set on a run that an earlier benchmark made. */
  readonly stored?: boolean;
}

/** Adds one line of JSON at once, so that a stopped benchmark loses nothing. */
export function record(file: string, figures: object): void {
  const rounded = (_: string, value: unknown): unknown =>
    typeof value === 'number' ? Number(value.toFixed(3)) : value;
  const line = JSON.stringify({ ...figures, loadAverage: loadavg()[0], time: new Date().toISOString() }, rounded);
  reportToStderr(line);
  mkdirSync(dirname(file), { recursive: true });
  appendFileSync(file, `${line}\n`);
}

export function storedRuns(file: string): Run[] {
  try {
    return readFileSync(file, 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => ({ ...(JSON.parse(line) as Run), stored: true }))
      .filter(({ contender, seconds }) => contender && seconds > 0);
  } catch (error) {
    throw new JobError(`--peers-from needs a file that --json wrote: ${messageOf(error)}`);
  }
}
