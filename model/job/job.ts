/** A checked job. Workflows import this file, so it stays free of the schema library. */

import type { OptionValue } from '../cql/table-schema';
import { counted } from '../text/counts';
import type { JobOptions, TableEntry } from './schema';

/** What activities need to know about a job, apart from one table's settings. */
export interface JobRef {
  readonly name: string;
  readonly source?: string | undefined;
  readonly staging?: string | undefined;
  readonly target?: string | undefined;
  readonly replication?: Readonly<Record<string, OptionValue>> | undefined;
}

/** An entry under `tables`, with `defaults` merged in. */
export interface JobTable extends TableEntry {
  /** Keys of `rename` and `types` that are meant for several tables, so that this one need not have them. */
  readonly optionalColumns?: readonly string[];
  /**
   * Set by a cutover, whose dual writers keep the target in sync with the source. The source is then authoritative
   * regardless of write times, its static values agree within each new partition, and its filter excludes no row.
   */
  readonly isBackfill?: boolean;
}

export interface Job extends JobRef {
  readonly tables: readonly JobTable[];
  readonly options: JobOptions;
}

/** One table of a job, once `schema.*` has been listed. Workflows keep these, and look the settings up when needed. */
export interface TableRef {
  readonly name: string;
  /** Its index in `tables`. */
  readonly entry: number;
  /** Set where the entry is a wildcard. */
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  /** Set on a wildcard's first table. */
  readonly isFirst?: boolean | undefined;
}

/** All that a job says about one table. */
export interface TableSpec extends JobTable {
  readonly name: string;
  /** The `schema.*` whose first table this is. Its warnings say what the wildcard leaves out. */
  readonly firstOf?: string | undefined;
}

export function jobRef({ name, source, staging, target, replication }: JobRef): JobRef {
  return { name, source, staging, target, replication };
}

export function tableSpec(job: Job, { name, entry, from, to, isFirst }: TableRef): TableSpec {
  const table = job.tables[entry];
  return { ...table, name, from: from ?? table?.from, to, ...(isFirst && { firstOf: table?.from }) };
}

const DEFAULT_MAX_REJECTS = 100;

/** How many of a table's rows may be rejected. */
export function rejectBudget({ maxRejects = DEFAULT_MAX_REJECTS }: TableEntry, rows: number): number {
  return typeof maxRejects === 'number' ? maxRejects : Math.floor((rows * Number.parseFloat(maxRejects)) / 100);
}

export function tooManyRejects(job: JobRef, table: TableSpec, rejected: number): string {
  const rows = `${counted(rejected, 'row')} ${rejected === 1 ? 'was' : 'were'}`;
  return (
    `Table ${table.name}: ${rows} rejected, and maxRejects is ${table.maxRejects ?? DEFAULT_MAX_REJECTS}. ` +
    `See why with \`cassferry rejects\` on the file of job ${job.name}. Then correct the job or raise maxRejects and run ` +
    'it again, or correct the source and run it with --fresh.'
  );
}
