import type { JobOptions } from '../job/schema';
import type { VerifyCounts } from '../results/results';
import type { TableInput } from './migration-steps';

/** Each verification has an ID of its own, which sorts by time: an earlier one's findings say nothing about now. */
export interface VerifyStep extends TableInput {
  readonly checkId: string;
}

export interface TableVerdict {
  readonly name: string;
  readonly counts: VerifyCounts;
  readonly passed: boolean;
  readonly warnings: readonly string[];
  /** Where there are extra rows: why the export may hold only a part of the source. */
  readonly partial?: string | undefined;
}

/** Every step of a verification, in the order of use. */
export interface VerifySteps {
  planVerify(
    step: VerifyStep & { readonly options: JobOptions },
  ): Promise<{ readonly parts: number; readonly ranges: number }>;
  /** One scan of each side, which leaves a digest for each bucket of tokens. */
  digestPart(step: VerifyStep & { readonly part: number }): Promise<{ readonly rows: number }>;
  digestRange(step: VerifyStep & { readonly range: number }): Promise<{ readonly rows: number }>;
  /** Gathers the buckets that differ into groups that fit in memory. A clean table has none, and skips to the end. */
  compareDigests(step: VerifyStep): Promise<{ readonly groups: number }>;
  gatherPart(step: VerifyStep & { readonly part: number }): Promise<{ readonly rows: number }>;
  /** Compares row by row, reads suspects again, and repairs. `unplaced` rows of the target do not show their source key. */
  openGroup(step: VerifyStep & { readonly group: number }): Promise<{ readonly unplaced: number }>;
  /** Only where rows are unplaced: looks for them in the live source, and then settles them. */
  searchSource(step: VerifyStep & { readonly range: number }): Promise<void>;
  settleUnplaced(step: VerifyStep & { readonly group: number }): Promise<void>;
  sealVerify(step: VerifyStep): Promise<TableVerdict>;
}
