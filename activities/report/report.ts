import type { AnalysisFigures, StoredKey } from '../../model/analysis/result';
import type { HistoryEntry } from '../../model/cutover/history';
import type { TableResult } from '../../model/results/results';
import type { ReasonCount } from '../records/rejects';
import type { PhaseTiming } from './inputs/timing';
import type { StorageImpact } from './storage/impact';

export interface TableReport extends TableResult {
  readonly from: string | undefined;
  readonly to: string | undefined;
  /** `done` and `all` count chunks while it is exported, and parts while it is imported. */
  readonly progress: { readonly phase: 'export' | 'import'; readonly done: number; readonly all?: number } | undefined;
  readonly verified: boolean | undefined;
  /** Whether its verification passed with every row matching. */
  readonly matches?: boolean | undefined;
  /** The most frequent first. */
  readonly reasons: readonly ReasonCount[];
}

/** What a run did. It contains no row values. */
export interface Report {
  /** What differs, and what to run. */
  readonly verdict: string;
  readonly job: string;
  readonly createdAt: string;
  /** Staging cannot tell whether unfinished work is still going on. */
  readonly state: 'analysed' | 'export unfinished' | 'exported' | 'import unfinished' | 'imported';
  readonly exportId?: string;
  readonly location?: string;
  readonly snapshotTime?: string | undefined;
  readonly tables: readonly TableReport[];
  readonly timing: { readonly export?: PhaseTiming | undefined; readonly import?: PhaseTiming | undefined };
  readonly storage: StorageImpact;
  readonly analysis: AnalysisFigures<Omit<StoredKey, 'examples'>> | undefined;
  /** A cutover's approvals, confirmations and rollbacks, oldest first. */
  readonly history?: readonly HistoryEntry[] | undefined;
  readonly notMeasured: readonly string[];
}
