import type { ExportFolder } from '../../connectors/staging/export-folder';
import { mapInParallel } from '../../model/concurrency/parallel';
import { tableSpec } from '../../model/job/job';
import type { StagedFile } from '../../model/manifest/manifest';
import { EPOCHS, epochOf, exportPaths, readExportRecord, type SegmentRecord } from './export-records';
import {
  type CollisionSummary,
  type CurrentImport,
  currentImportPath,
  importPaths,
  latestImport,
  type PartRecord,
} from './import-records';

export interface TableRejects {
  readonly table: string;
  /** The rows that the export or its latest import rejected. */
  readonly rejects: readonly StagedFile[];
  /** Examples of rows that collide, in the same form. */
  readonly collisions: readonly StagedFile[];
}

/** The rejects of each table of an export, finished or not. */
export async function rejectsOf(folder: ExportFolder): Promise<TableRejects[]> {
  const manifest = await folder.manifest();
  if (!manifest) return rejectsSoFar(folder);
  const latest = await latestImport(folder);
  return mapInParallel(manifest.tables, 4, async ({ name: table, rejects }) => {
    const current = latest && (await folder.read<CurrentImport>(currentImportPath(latest.importGeneration, table)));
    if (!current) return { table, rejects, collisions: [] };
    const paths = importPaths(latest.importGeneration, table, current.planId);
    const parts = current.targetId === undefined ? [] : await folder.readAll<PartRecord>(paths.parts(current.targetId));
    const collisions = (await folder.read<CollisionSummary>(paths.collisionSummary))?.samples ?? [];
    return { table, rejects: [...rejects, ...parts.flatMap((part) => part.rejects)], collisions };
  });
}

async function rejectsSoFar(folder: ExportFolder): Promise<TableRejects[]> {
  const record = await readExportRecord(folder);
  const epoch = (await folder.numberedFolders(EPOCHS)).at(-1) ?? 0;
  if (!record) return [];
  return mapInParallel(record.tables, 4, async (table) => {
    const segments = await folder.readAll<SegmentRecord>(
      exportPaths(table.name, epochOf(tableSpec(record.job, table), epoch)).chunks,
    );
    return { table: table.name, rejects: segments.flatMap((segment) => segment.rejects), collisions: [] };
  });
}
