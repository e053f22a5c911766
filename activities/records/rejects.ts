import { rm } from 'node:fs/promises';
import { withDuckDb } from '../../connectors/duckdb/session';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { readRowFiles, type TextRecord } from '../../connectors/staging/row-file';
import { mapInParallel } from '../../model/concurrency/parallel';
import { tableSpec } from '../../model/job/job';
import { rowsIn, type StagedFile } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { quoteText } from '../../model/text/names';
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

export interface ReasonCount {
  readonly column: string | null;
  readonly reason: string;
  readonly rows: number;
}

export interface RowFileSample {
  readonly sample: readonly TextRecord[];
  /** Full addresses. */
  readonly files: readonly string[];
}

export interface RejectSummary extends RowFileSample {
  readonly name: string;
  readonly rejected: number;
  /** Most frequent first. */
  readonly reasons: readonly ReasonCount[];
  /** Examples of rows that share a key, where there are any. */
  readonly collisions?: RowFileSample | undefined;
}

export async function summarizeRejects(
  folder: ExportFolder,
  { table, rejects, collisions }: TableRejects,
  limit: number,
  task: Task,
): Promise<RejectSummary> {
  const located = (files: readonly StagedFile[]): string[] => files.map(({ path }) => folder.locate(path));
  // The rows of one collision are not adjacent in the file, so they are sorted by their group.
  const colliding = (await readRowFiles(folder, collisions, rowsIn(collisions), task)).sort((a, b) =>
    (a._reason ?? '').localeCompare(b._reason ?? '', 'en', { numeric: true }),
  );
  return {
    name: table,
    rejected: rowsIn(rejects),
    reasons: rejects.length > 0 ? await countReasons(folder, rejects, task) : [],
    sample: await readRowFiles(folder, rejects, limit, task),
    files: located(rejects),
    collisions: collisions.length > 0 ? { sample: colliding.slice(0, limit), files: located(collisions) } : undefined,
  };
}

function countReasons(folder: ExportFolder, files: readonly StagedFile[], task: Task): Promise<ReasonCount[]> {
  return withDuckDb(task, async (session) => {
    await session.run('CREATE TABLE counts (name VARCHAR, reason VARCHAR, found BIGINT)');
    for (const file of files) {
      const localFile = await folder.download(file, task);
      await session.run(
        `INSERT INTO counts SELECT _column, _reason, count(*) FROM read_parquet(${quoteText(localFile)}) GROUP BY ALL`,
      );
      await rm(localFile);
    }
    const rows = await session.rows('SELECT name, reason, sum(found) FROM counts GROUP BY ALL ORDER BY 3 DESC, 1, 2');
    return rows.map(([column, reason, found]) => ({
      column: column === null ? null : String(column),
      reason: String(reason),
      rows: Number(found),
    }));
  });
}
