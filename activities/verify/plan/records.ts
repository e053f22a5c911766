/** What a verification stores under an export's `_verifications/`. */

import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { pathSegment } from '../../../connectors/staging/store';
import type { StagedFile } from '../../../model/manifest/manifest';
import type { VerifyCounts } from '../../../model/results/results';
import { counted } from '../../../model/text/counts';
import type { TableVerdict, VerifyInput } from '../../../model/workflow/verify-steps';
import { type Connections, folderOf } from '../../context/connections';
import type { ImportPlan } from '../../records/import-records';
import type { MetadataRules } from './cell-metadata';

export interface VerifyPlan extends ImportPlan {
  /** The token ring is divided into equal buckets, which are scanned as `ranges` token ranges. */
  readonly buckets: number;
  readonly ranges: number;
  readonly targetId?: string;
  /** The folder with the part records of the import into this target. */
  readonly importedParts?: string | undefined;
  /** Whether candidate mismatches are also read again from the source. */
  readonly hasLiveSource: boolean;
  readonly exact: boolean;
  readonly extrasFail: boolean;
  readonly repairs: boolean;
  readonly deletesExtras: boolean;
  readonly warnings: readonly string[];
  readonly metadata?: MetadataRules | undefined;
  /** See `whyPartial`. */
  readonly partial?: string | undefined;
  /** Whether extra rows may be deleted only if the export is not partial. */
  readonly needsWholeExport?: boolean;
  /** Whether a repair must stop once the export is older than gc_grace_seconds. */
  readonly refusesStale?: boolean;
  /** The write times of parts whose files were first loaded from an earlier export. */
  readonly partTimes?: Readonly<Record<number, string>> | undefined;
  /** The subset of `partTimes` whose rows were verified then, so that any difference is a later change. */
  readonly verifiedTimes?: readonly string[] | undefined;
  /** For each column that was dropped and added again: when, in microseconds. Older cells cannot be read. */
  readonly droppedAt?: readonly (string | null)[];
}

/** Buckets that are compared together. A bucket too large for memory is compared in slices, by a hash of the key. */
export interface BucketGroup {
  readonly buckets: readonly number[];
  readonly slice: number;
  readonly slices: number;
}

export interface Comparison {
  readonly groups: readonly BucketGroup[];
  readonly rejected: number;
  /** The rejected rows that are not in any rejects file. */
  readonly unrecorded?: number;
}

export interface GroupRecord {
  readonly counts: Partial<VerifyCounts>;
  readonly differences: readonly StagedFile[];
  /** How many rows are only in the target and do not hold their source key. */
  readonly unplaced: number;
  /** The repair logs whose rows are included in `counts`. */
  readonly logs?: readonly string[];
  /** Milliseconds since 1970. */
  readonly endedAt: number;
}

export interface VerifyResult extends TableVerdict {
  readonly differences: readonly StagedFile[];
  readonly endedAt: string;
}

export const VERIFICATIONS = '_verifications/';

type WorkFile = 'part-digests' | 'range-digests' | 'rows' | 'unplaced' | 'found';

export function verifyPaths({ checkId, table }: VerifyInput) {
  const folder = `${VERIFICATIONS}${pathSegment(checkId)}/${pathSegment(table.name)}/`;
  return {
    plan: `${folder}plan.json`,
    comparison: `${folder}comparison.json`,
    result: `${folder}result.json`,
    group: (index: number): string => `${folder}groups/${index}.json`,
    /** The record of a group's rows that had to be searched for in the source. */
    searchedRows: (index: number): string => `${folder}groups/${index}-unplaced.json`,
    differences: `${folder}differences/`,
    newDifferences: (): string => `${folder}differences/${crypto.randomUUID().slice(0, 8)}.parquet`,
    /** Temporary files, which are removed when the verification is finalized. */
    work: `${folder}work/`,
    workFile: (kind: WorkFile, index: number): string => `${folder}work/${kind}-${index}.bin`,
  };
}

export interface VerifyContext {
  readonly folder: ExportFolder;
  readonly paths: ReturnType<typeof verifyPaths>;
  readonly plan: VerifyPlan;
}

export async function verifyContext(connections: Connections, input: VerifyInput): Promise<VerifyContext> {
  const folder = await folderOf(connections, input);
  const paths = verifyPaths(input);
  return { folder, paths, plan: await folder.requireCached<VerifyPlan>(paths.plan) };
}

export function partialReason({ partial }: VerifyPlan, { rejected }: Pick<Comparison, 'rejected'>): string | undefined {
  return partial ?? (rejected > 0 ? `the import rejected ${counted(rejected, 'row')}` : undefined);
}

/** The results of an export's latest verification, for each table that it finished. */
export async function latestVerification(folder: ExportFolder): Promise<VerifyResult[]> {
  const checkId = (await folder.folders(VERIFICATIONS)).at(-1);
  if (checkId === undefined) return [];
  const tables = await folder.folders(`${VERIFICATIONS}${checkId}/`);
  const results = await Promise.all(
    tables.map((table) => folder.read<VerifyResult>(`${VERIFICATIONS}${checkId}/${table}/result.json`)),
  );
  return results.filter((result) => result !== undefined);
}
