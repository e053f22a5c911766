/** What a verification stores under an export's `_verifications/`. */
import type { StagedFile } from '../../model/manifest';
import type { VerifyCounts } from '../../model/results';
import type { CheckStep, TableVerdict } from '../../model/verify-steps';
import { type Connections, folderOf } from '../connections';
import type { ImportPlan } from '../import/records';
import type { ExportFolder } from '../staging/export-folder';
import { pathSegment } from '../staging/store-paths';

export interface CheckPlan extends ImportPlan {
  /** How many equal buckets the ring is cut into, and how many ranges of those are scanned. */
  readonly buckets: number;
  readonly ranges: number;
  /** Where the import that made this target has its records of parts. */
  readonly importedParts?: string | undefined;
  /** Whether suspects are read again from the source too. */
  readonly hasLiveSource: boolean;
  readonly exact: boolean;
  readonly extrasFail: boolean;
  readonly repairs: boolean;
  readonly deletesExtras: boolean;
  readonly warnings: readonly string[];
}

/** Buckets that are compared together. One that is too large for memory is compared a slice of its keys at a time. */
export interface Group {
  readonly buckets: readonly number[];
  readonly slice: number;
  readonly slices: number;
}

export interface Comparison {
  readonly groups: readonly Group[];
  readonly rejected: number;
}

export interface GroupRecord {
  readonly counts: Partial<VerifyCounts>;
  readonly differences: readonly StagedFile[];
  readonly unplaced: number;
  /** Milliseconds since 1970. */
  readonly endedAt: number;
}

export interface CheckResult extends TableVerdict {
  readonly differences: readonly StagedFile[];
  readonly endedAt: string;
}

export const VERIFICATIONS = '_verifications/';

export class CheckRecords {
  readonly plan: string;
  readonly comparison: string;
  readonly result: string;
  readonly groups: string;
  readonly differences: string;
  /** What only the running verification needs. It is removed at the end. */
  readonly work: string;

  constructor(checkId: string, table: string) {
    const folder = `${VERIFICATIONS}${pathSegment(checkId)}/${pathSegment(table)}/`;
    this.plan = `${folder}plan.json`;
    this.comparison = `${folder}comparison.json`;
    this.result = `${folder}result.json`;
    this.groups = `${folder}groups/`;
    this.differences = `${folder}differences/`;
    this.work = `${folder}work/`;
  }

  workFile(kind: 'part-digests' | 'range-digests' | 'rows' | 'unplaced' | 'found', index: number): string {
    return `${this.work}${kind}-${index}.bin`;
  }
}

export interface CheckContext {
  readonly folder: ExportFolder;
  readonly records: CheckRecords;
  readonly plan: CheckPlan;
}

export async function checkContext(connections: Connections, step: CheckStep): Promise<CheckContext> {
  const folder = await folderOf(connections, step);
  const records = new CheckRecords(step.checkId, step.table.name);
  return { folder, records, plan: await folder.remembered<CheckPlan>(records.plan) };
}
