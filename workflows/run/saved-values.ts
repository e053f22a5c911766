/**
 * Every value that a workflow saves across continue-as-new, with its type. Running workflows carry these keys, and the
 * keys inside the values, from one release to the next: never respell one.
 */

import type { OldTableState } from '../../model/cutover/cluster-state';
import type { CopyConsistency } from '../../model/cutover/job';
import type { UnexpectedWrite } from '../../model/cutover/saved-progress';
import type { CutoverState } from '../../model/cutover/status';
import type { VerifyCounts } from '../../model/results/results';
import type { CreatedTargetInput } from '../../model/workflow/migration-steps';
import type { StepOutput } from './steps';

/** How many tasks of a stage are done. */
interface Cursor {
  done: number;
}

/** The stages that `JobRun.map` runs, each with the result of one task. */
export interface MapResults extends Record<`${ExportKey}/plan`, StepOutput<'planExport'>> {
  'import/plan': Omit<StepOutput<'planImport'>, 'losses'>;
  'import/create': { readonly targetId: string };
  'indexes/create': readonly string[];
  'verify/plan': StepOutput<'planVerify'>;
  'verify/compare': StepOutput<'compareDigests'>;
  'verify/seal': StepOutput<'sealVerify'>;
  'analysis/plan-ranges': StepOutput<'planRegrouping'>;
}

/** The stages that `JobRun.forEach` runs. */
export type CursorKey =
  | keyof MapResults
  | `${ExportKey}/${'chunks' | 'seal'}`
  | `import/${'keys/sort' | 'keys/compare' | 'keys/judge' | 'parts'}`
  | 'indexes/await'
  | `verify/${'digest' | 'gather' | 'open' | 'search' | 'settle'}`
  | `analysis/${'chunks' | 'ranges'}`
  | `work/${OldTableScan | 'nodes'}`;

export type ExportKey = `export/snapshot/${'source' | `transform/${number}`}`;
export type OldTableScan = 'map partitions' | 'fingerprint the old table' | 'scan the old table';

/** The work that gives no result: only the fact that it is done is saved. */
type DoneKey =
  | 'export/count'
  | 'import/seal'
  | 'verify/verdict'
  | 'analysis/cap'
  | 'cutover/claim'
  | `stage/${string}`
  | `work/${'journal' | 'replay' | 'mending' | 'repaired' | 'id'}`;

type MapLists = { [Key in keyof MapResults as `${Key}/results`]: MapResults[Key][] };

export interface SavedValues extends Record<CursorKey, Cursor>, Record<DoneKey, void>, MapLists {
  prepare: StepOutput<'prepareJob'>;
  'export/losses': { mostChunks: number; fruitless: number };
  'export/snapshot/reached': { chunks: number };
  'export/snapshot/open': StepOutput<'openSnapshot'>;
  'export/snapshot/manifest': StepOutput<'sealExport'>;
  'import/open': StepOutput<'openImport'>;
  /** The tables whose indexes are created after the import. */
  'indexes/tables': (Pick<CreatedTargetInput, 'generation' | 'planId' | 'targetId'> & { readonly name: string })[];
  'verify/id': string;
  /** By table, the groups with extra rows that must be searched for in the source. */
  'verify/unplaced': Record<string, number[]>;
  'analysis/prepare': StepOutput<'prepareAnalysis'>;
  'analysis/finish': StepOutput<'finishAnalysis'>;
  'cutover/prepare': StepOutput<'prepareCutover'>;
  'cutover/state': CutoverState;
  // The keys under `work/` last for one stage of a cutover.
  'work/open': StepOutput<'openCopy'>;
  'work/ranges': StepOutput<'divideOldTable'>;
  'work/read': { levels?: CopyConsistency | undefined };
  /** What a verification found, and what is left after its repair. */
  'work/differences': VerifyCounts;
  'work/left': VerifyCounts;
  /** The new watch's ID, and the latest write time in its fingerprints. */
  'work/seen': { readonly id: string; newest: number };
  /** The nodes' write counts before a scan of the old table, and what that scan found. */
  'work/counts': OldTableState & { readonly isDisturbed: boolean; readonly quietFrom: number };
  'work/found': { stray?: UnexpectedWrite | undefined; endedAt?: number };
  'work/plan': StepOutput<'planCleanup'>;
}

export type SavedKey = keyof SavedValues;
