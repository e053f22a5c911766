import type { JobOptions } from '../job/schema';
import type { VerifyCounts } from '../results/results';
import type { TableInput } from './migration-steps';

/** Each verification has its own ID, which sorts by time, so that it never reuses the results of an earlier one. */
export interface VerifyInput extends TableInput {
  readonly checkId: string;
}

export type VerifyPlanInput = VerifyInput & { readonly options: JobOptions };
export type VerifyPartInput = VerifyInput & { readonly part: number };
export type VerifyRangeInput = VerifyInput & { readonly range: number };
export type VerifyGroupInput = VerifyInput & { readonly group: number };

export interface TableVerdict {
  readonly name: string;
  readonly counts: VerifyCounts;
  readonly passed: boolean;
  readonly warnings: readonly string[];
  /** Set if there are extra rows, and the export may hold only part of the source. It gives the reason. */
  readonly partial?: string | undefined;
}

/** The activities of a verification, in the order of use. */
export interface VerifySteps {
  planVerify(input: VerifyPlanInput): Promise<{ readonly parts: number; readonly ranges: number }>;
  /** These two scan the export and the target, and store a digest for each bucket of tokens. */
  digestPart(input: VerifyPartInput): Promise<{ readonly rows: number }>;
  digestRange(input: VerifyRangeInput): Promise<{ readonly rows: number }>;
  /** Divides the buckets that differ into groups that fit in memory. If there are none, only `sealVerify` follows. */
  compareDigests(input: VerifyInput): Promise<{ readonly groups: number }>;
  gatherPart(input: VerifyPartInput): Promise<{ readonly rows: number }>;
  /**
   * Compares a group row by row, rechecks the rows that differ, and repairs them if asked. `unplaced` counts the rows
   * that are only in the target and do not hold their source key.
   */
  openGroup(input: VerifyGroupInput): Promise<{ readonly unplaced: number }>;
  /** These two run only if there are such rows. They scan the source for them, and then recheck them. */
  searchSource(input: VerifyRangeInput): Promise<void>;
  settleUnplaced(input: VerifyGroupInput): Promise<void>;
  sealVerify(input: VerifyInput): Promise<TableVerdict>;
}
