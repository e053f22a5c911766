/** What imports store under an export's `_imports/`. */

import type { LiveTable } from '../../connectors/cassandra/cql/schema';
import type { EncodingRules } from '../../connectors/rows/row-encoding';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { pathSegment } from '../../connectors/staging/store';
import type { StagedFile, StagedTable } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';
import type { JobResult, RowCounts } from '../../model/results/results';
import type { TimeSpent } from '../../model/task/time-sheet';
import type { PlannedImportInput } from '../../model/workflow/migration-steps';
import type { Attempt } from '../../model/workflow/protocol';
import { type Connections, folderOf } from '../context/connections';

export interface ImportPlan extends EncodingRules {
  readonly table: StagedTable;
  readonly mapping: TableMapping;
  readonly keyRanges: number;
}

/** Whether the target had no row. */
export interface TargetState {
  readonly wasEmpty: boolean;
}

/** When and how the import began, which decides whether its finished parts still count. It may be overwritten. */
export interface ImportStart {
  /** Milliseconds, by the cluster's clock. After a later truncate, all parts are loaded again. */
  readonly startedAt: number;
  readonly isReload: boolean;
}

export interface PartRecord extends RowCounts {
  readonly rejects: readonly StagedFile[];
  /** The numbers of the rejected rows. A verification looks for them in the rejects files. */
  readonly rejectedRows: readonly number[];
  /** The key hash of each row that the server refused. */
  readonly refusedKeys?: readonly string[];
  /** Whether rows were left out for colliding with others. */
  readonly hasCollisions?: boolean;
  readonly earlierAttempts?: readonly Attempt[] | undefined;
  /** Milliseconds since 1970, by the worker's clock. */
  readonly startedAt: number;
  readonly endedAt: number;
  readonly spent?: TimeSpent;
}

/** The plan and target that a table's import last worked with. Unlike other records, it is overwritten. */
export interface CurrentImport {
  readonly planId: string;
  readonly targetId?: string | undefined;
}

export const IMPORTS = '_imports/';

export const importStartPath = (importGeneration: number): string => `${IMPORTS}${importGeneration}/import.json`;
export const importResultPath = (importGeneration: number): string => `${IMPORTS}${importGeneration}/result.json`;
export const currentImportPath = (importGeneration: number, table: string): string =>
  `${IMPORTS}${importGeneration}/${pathSegment(table)}/current.json`;
/** The target's state before this export's first import into it. */
export const initialTargetPath = (targetId: string): string => `${IMPORTS}targets/${targetId}.json`;

/** Work is kept only for the same mapping into the same table. A dropped and recreated table has another ID. */
export function importPaths(importGeneration: number, table: string, planId: string) {
  const folder = `${IMPORTS}${importGeneration}/${pathSegment(table)}/${pathSegment(planId)}/`;
  const into = (targetId: string): string => `${folder}${pathSegment(targetId)}/`;
  return {
    plan: `${folder}plan.json`,
    keys: `${folder}keys/`,
    collisionSummary: `${folder}keys/judgement.json`,
    /** Exists if the table was absent when the import began. */
    tableAbsent: `${folder}table-absent.json`,
    /** The target's state before this import. */
    target: (targetId: string) => `${into(targetId)}target.json`,
    start: (targetId: string) => `${into(targetId)}start.json`,
    /** Exists once a write to a list or a counter may have been sent twice. */
    repeated: (targetId: string) => `${into(targetId)}repeated.json`,
    parts: (targetId: string) => `${into(targetId)}parts/`,
    rejects: (targetId: string) => `${into(targetId)}rejects/`,
    started: (targetId: string, part: number) => `${into(targetId)}started/${part}.json`,
  };
}

export interface ImportContext {
  readonly folder: ExportFolder;
  readonly paths: ReturnType<typeof importPaths>;
  readonly plan: ImportPlan;
}

export async function importContext(connections: Connections, input: PlannedImportInput): Promise<ImportContext> {
  const folder = await folderOf(connections, input);
  const paths = importPaths(input.generation, input.table.name, input.planId);
  return { folder, paths, plan: await folder.requireCached<ImportPlan>(paths.plan) };
}

export function partOf({ parts, name }: StagedTable, part: number): StagedFile {
  const file = parts[part];
  if (!file) throw new RangeError(`${name} has no part ${part}.`);
  return file;
}

export function markCurrent(folder: ExportFolder, input: PlannedImportInput, targetId?: string): Promise<void> {
  const path = currentImportPath(input.generation, input.table.name);
  return folder.overwrite<CurrentImport>(path, { planId: input.planId, targetId });
}

export function targetIdOf({ id }: LiveTable): string {
  return id.replaceAll('-', '');
}

/** An export's latest import, if it has had one. It has a result once it is complete. */
export async function latestImport(
  folder: ExportFolder,
): Promise<{ importGeneration: number; result: JobResult | undefined } | undefined> {
  const importGeneration = (await folder.numberedFolders(IMPORTS)).at(-1);
  if (importGeneration === undefined) return undefined;
  return { importGeneration, result: await folder.read<JobResult>(importResultPath(importGeneration)) };
}

export interface CollisionSummary {
  readonly duplicates: number;
  readonly conflicts: number;
  /** The key ranges in which rows were marked. */
  readonly ranges: readonly number[];
  /** Some of the rows that collide, in the form of a rejects file. */
  readonly samples: readonly StagedFile[];
}
