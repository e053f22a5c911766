/**
 * What an analysis stores in `<job>/.analysis/<id>/`. An export ID never has a dot, so the folder is not mistaken for
 * an export.
 */

import { ExportFolder } from '../../connectors/staging/export-folder';
import type { Store } from '../../connectors/staging/store';
import type { KeyPlan } from '../../model/analysis/key-plan';
import { ANALYSIS_FORMAT, type StoredAnalysis } from '../../model/analysis/result';
import type { AnalysisInput, AnalysisRef } from '../../model/analysis/steps';
import type { CqlColumn, TableSchema } from '../../model/cql/table-schema';
import { RefusedError } from '../../model/errors/errors';
import type { AnalysisSettings } from '../../model/job/analysis-options';
import type { ReadSettings } from '../../model/job/schema';
import type { StagedTable } from '../../model/manifest/manifest';
import type { Connections } from '../context/connections';

const ANALYSES = '.analysis';
export const RESULT = 'analysis.json';
/** Temporary files, which are removed once the result is stored. */
export const WORK = 'work/';

export interface ScanOrigin {
  readonly schema: TableSchema;
  /** The table's columns, in the order that `staged` counts them. */
  readonly columns: readonly CqlColumn[];
  readonly read?: ReadSettings | undefined;
}

export interface ExportOrigin {
  readonly exportId: string;
  readonly table: StagedTable;
}

export interface TablePlan {
  readonly name: string;
  readonly origin: ScanOrigin | ExportOrigin;
  /** Equal token ranges, or the export's parts. */
  readonly chunks: number;
  readonly estimatedRows?: number | undefined;
  readonly keys: readonly KeyPlan[];
  readonly settings: AnalysisSettings;
  readonly notes: readonly string[];
}

export const workPaths = (table: number) => ({
  plan: `${WORK}${table}/plan.json`,
  chunk: (chunk: number): string => `${WORK}${table}/chunk-${chunk}.json`,
  /** Each attempt writes its own shuffle files, since two scans of a live table can return different rows. */
  newShuffleFile: (): string => `${WORK}${table}/run-${crypto.randomUUID()}.bin`,
  regrouping: `${WORK}${table}/regrouping.json`,
  range: (range: number): string => `${WORK}${table}/range-${range}.json`,
});

export function analysisFolder(store: Store, jobName: string, analysisId: string): ExportFolder {
  return new ExportFolder(store, jobName, `${ANALYSES}/${analysisId}`);
}

export async function openAnalysis(connections: Connections, { job, analysisId }: AnalysisRef): Promise<ExportFolder> {
  return analysisFolder(await connections.staging(job), job.name, analysisId);
}

export async function openTable(connections: Connections, input: AnalysisInput) {
  const folder = await openAnalysis(connections, input);
  const paths = workPaths(input.table.index);
  return { folder, paths, plan: await folder.requireCached<TablePlan>(paths.plan) };
}

/** Undefined while the analysis is unfinished. */
export async function readAnalysis(folder: ExportFolder): Promise<StoredAnalysis | undefined> {
  const analysis = await folder.read<StoredAnalysis>(RESULT);
  if (analysis === undefined || analysis.formatVersion === ANALYSIS_FORMAT) return analysis;
  throw new RefusedError(
    `${folder.locate(RESULT)} has format version ${analysis.formatVersion}, and this cassferry reads ${ANALYSIS_FORMAT}. ` +
      'Upgrade cassferry, or run `cassferry analyze` again.',
  );
}

/** A job's newest finished analysis, if it has one. An ID starts with its time. */
export async function latestAnalysis(store: Store, jobName: string): Promise<StoredAnalysis | undefined> {
  for (const id of (await store.listFolders(`${jobName}/${ANALYSES}/`)).sort().reverse()) {
    const analysis = await readAnalysis(analysisFolder(store, jobName, id));
    if (analysis) return analysis;
  }
  return undefined;
}
