import type { CopyConsistency } from '../../model/cutover/job';
import type { Job, JobTable, TableSpec } from '../../model/job/job';
import type { Direction, Tuning } from '../../model/workflow/protocol';

/** Enough for four workers. Tasks that no worker has a slot for just wait in the queue. */
export const DEFAULT_CONCURRENCY = 16;
/** Temporal advises at most 500 pending activities, and takes 4 MB of new ones at a time. */
const MAX_TASKS = 500;
const MAX_INPUT_CHARACTERS = 1_000_000;

const COUNTS = ['rows', 'chunks', 'fetchSize', 'concurrency', 'rowsPerSecond', 'batchRows', 'batchBytes'];

/** The job with new tuning. What belongs to its identity stays. */
export function tunedJob(job: Job, tuning: Tuning | undefined): Job {
  if (!tuning) return job;
  const tune = (table: JobTable, entry: number): JobTable => {
    const { split, maxRejects, read, write } = tuning.tables[entry] ?? table;
    return {
      ...table,
      split,
      maxRejects,
      read: { ...read, snapshot: table.read?.snapshot },
      write: { ...write, timestamp: table.write?.timestamp },
    };
  };
  const { exportId, fresh } = job.options;
  return { ...job, tables: job.tables.map(tune), options: { ...(tuning.options ?? job.options), exportId, fresh } };
}

/** A cutover's copies use fixed consistency levels, whatever the tuning says. */
export function withConsistency(table: TableSpec, levels: CopyConsistency | undefined): TableSpec {
  if (!levels) return table;
  const read = { ...table.read, consistency: levels.read };
  return { ...table, read, write: { ...table.write, consistency: levels.write } };
}

/** A setting for the whole job. Where tables disagree, the lowest applies. */
export function lowest(
  { tables }: Job,
  direction: Direction,
  setting: 'concurrency' | 'rowsPerSecond',
): number | undefined {
  const values = tables.flatMap((table) => table[direction]?.[setting] ?? []);
  return values.length > 0 ? Math.min(...values) : undefined;
}

export function concurrencyOf(job: Job, direction: Direction): number {
  const largestInput = Math.max(...job.tables.map((table) => JSON.stringify(table).length));
  const fitting = Math.ceil(MAX_INPUT_CHARACTERS / largestInput);
  return Math.min(lowest(job, direction, 'concurrency') ?? DEFAULT_CONCURRENCY, MAX_TASKS, fitting);
}

/** Clients send tuning that the job's schema has validated. This catches mistakes in tuning typed into the UI. */
export function isTuning(input: unknown): input is Tuning {
  return isMapping(input) && Array.isArray(input.tables) && input.tables.every(isTableTuning);
}

function isTableTuning(input: unknown): boolean {
  if (!isMapping(input)) return false;
  const { split = {}, read = {}, write = {}, maxRejects = 0, ...others } = input;
  const isSetting = ([key, value]: [string, unknown]): boolean =>
    COUNTS.includes(key) ? Number.isSafeInteger(value) && Number(value) > 0 : typeof value !== 'object';
  return (
    Object.keys(others).length === 0 &&
    (typeof maxRejects === 'string' ? /^[\d.]+%$/.test(maxRejects) : Number.isSafeInteger(maxRejects)) &&
    [split, read, write].every((settings) => isMapping(settings) && Object.entries(settings).every(isSetting))
  );
}

function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
