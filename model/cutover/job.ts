/** A checked cutover job. Workflows import this file, so it stays free of the schema library. */

import type { TableName } from '../cql/cql-names';
import type { OptionValue } from '../cql/table-schema';
import type { AnalysisOptions } from '../job/analysis-options';
import type { JobRef, TableSpec } from '../job/job';
import type { Consistency } from '../job/schema';

/** The fewest instances that must confirm a phase, or `manual` where an operator confirms it instead. */
export type RequiredWriters = number | 'manual';

/** The consistency levels of a cutover's backfill, verification and archive. */
export interface CopyConsistency {
  readonly read: Consistency;
  readonly write: Consistency;
}

export interface CutoverJob extends JobRef {
  readonly target: string;
  readonly replication?: Readonly<Record<string, OptionValue>> | undefined;
  readonly from: TableName;
  readonly to: TableName;
  /** The copy from old to new, as export, import and verification take it. */
  readonly table: TableSpec;
  readonly writers: RequiredWriters;
  readonly soakMs: number;
  readonly leaseMs: number;
  readonly options?: AnalysisOptions | undefined;
}
