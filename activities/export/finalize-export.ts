import { type ExportFolder, MANIFEST } from '../../connectors/staging/export-folder';
import { pathSegment } from '../../connectors/staging/store';
import { indexes, mapInParallel } from '../../model/concurrency/parallel';
import { RefusedError } from '../../model/errors/errors';
import { rejectBudget, tableSpec, tooManyRejects } from '../../model/job/job';
import { type Manifest, rowsIn, STAGING_FORMAT, type StagedTable } from '../../model/manifest/manifest';
import { addCounts } from '../../model/results/results';
import type { Task } from '../../model/task/task';
import { counted, sumOf } from '../../model/text/counts';
import type { Epoch, ExportedTable, ExportRef, TableInput } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import {
  CHOSEN_MANIFEST,
  EXPORT_RECORD,
  type ExportPlan,
  type ExportRecord,
  epochOf,
  exportPaths,
  type Segment,
  type SnapshotRecord,
  snapshotPath,
  writeTimeOf,
} from '../records/export-records';
import { committedSegments, isComplete } from './export-chunk';
import { sourceFilesOf } from './source-files';
import { finalizedTable, tableContext } from './table-context';

export async function finalizeTable(connections: Connections, input: TableInput & Epoch, task: Task): Promise<void> {
  const { folder, source, snapshot, epoch, readTime } = await tableContext(connections, input);
  const spec = input.table;
  const paths = exportPaths(spec.name, epoch);
  const finalized = await folder.once<StagedTable>(paths.table, async () => {
    const plan = await folder.requireCached<ExportPlan>(paths.plan);
    const { table, chunks } = plan;
    const ofChunks = await mapInParallel(indexes(chunks.length), 16, async (chunk) => {
      const found = await committedSegments(folder, spec.name, epoch, chunk);
      task.advance();
      if (isComplete(found)) return found;
      throw new RefusedError(
        `the record of chunk ${chunk} is missing from ${folder.locate(paths.chunks)}. Run the command again.`,
      );
    });
    const segments = ofChunks.flat();
    const parts = segments.flatMap((segment) => segment.parts);
    const rejects = segments.flatMap((segment) => segment.rejects);
    const partsOfChunk = ofChunks.map((found) => sumOf(found, (segment) => segment.parts.length));
    const read = rowsIn(parts) + rowsIn(rejects);
    const inSource = (await source.count?.({ jobName: input.job.name, spec, table, snapshot }, task)) ?? read;
    const mismatch = `${read} rows were read, and the source counts ${inSource}`;
    if (inSource !== read && snapshot)
      throw new RefusedError(`${mismatch}. Choose another split.method, and run again with --fresh.`);
    return {
      ...table.layout,
      name: spec.name,
      from: spec.from,
      filter: spec.filter,
      format: spec.format ?? 'parquet',
      snapshot: snapshot !== undefined,
      readTime,
      writeTime: writeTimeOf(spec, readTime),
      sourceFiles: await sourceFilesOf(spec, plan, partsOfChunk, (name) => finalizedTable(folder, name, input.epoch)),
      rows: rowsIn(parts),
      parts,
      rejects,
      warnings: [
        ...table.warnings,
        ...countedWarnings(segments),
        ...(inSource === read ? [] : [`${mismatch}: it changed while it was read without a snapshot`]),
      ],
    };
  });
  const rejected = rowsIn(finalized.rejects);
  if (rejected > rejectBudget(spec, finalized.rows + rejected))
    throw new RefusedError(tooManyRejects(input.job, spec, rejected));
}

function countedWarnings(segments: readonly Segment[]): string[] {
  const totals: Record<string, number> = {};
  for (const { warnings = {} } of segments) addCounts(totals, warnings);
  return Object.entries(totals).map(([sentence, rows]) => `${counted(rows, 'row')}: ${sentence}`);
}

export async function finalizeExport(
  connections: Connections,
  input: ExportRef & Epoch,
  task: Task,
): Promise<ExportedTable[]> {
  const folder = await folderOf(connections, input);
  const manifest = await folder.once<Manifest>(CHOSEN_MANIFEST, async () => {
    const { job, tables, engine } = await folder.require<ExportRecord>(EXPORT_RECORD);
    const { time } = await folder.require<SnapshotRecord>(snapshotPath(input.epoch));
    const staged = await mapInParallel(tables, 16, async (table) => {
      const finalized = await folder.require<StagedTable>(
        exportPaths(table.name, epochOf(tableSpec(job, table), input.epoch)).table,
      );
      task.advance();
      await folder.checkPresent([...finalized.parts, ...finalized.rejects]);
      return { ...finalized, wildcard: table.from === undefined ? undefined : job.tables[table.entry]?.from };
    });
    return {
      formatVersion: STAGING_FORMAT,
      job: job.name,
      exportId: input.exportId,
      engine,
      snapshotTime: new Date(Number(time.slice(0, -3))).toISOString(),
      completedAt: new Date().toISOString(),
      tables: staged,
    };
  });
  await task.waitFor(removeUnusedFiles(folder, manifest));
  return exportedTables(await folder.commit(MANIFEST, manifest));
}

/** Removes the files of failed attempts and abandoned snapshots, so that `<table>/*.parquet` gives each row once. */
async function removeUnusedFiles(folder: ExportFolder, { tables }: Manifest): Promise<void> {
  const used = new Set(tables.flatMap(({ parts, rejects }) => [...parts, ...rejects]).map(({ path }) => path));
  const folders = ['_rejects/', ...tables.map(({ name }) => `${pathSegment(name)}/`)];
  const files = (await mapInParallel(folders, 16, (path) => folder.list(path))).flat();
  await folder.remove(files.map(({ path }) => path).filter((path) => !used.has(path)));
}

export function exportedTables({ tables }: Manifest): ExportedTable[] {
  return tables.map(({ name, rows, rejects, warnings }) => ({ name, rows, rejected: rowsIn(rejects), warnings }));
}
