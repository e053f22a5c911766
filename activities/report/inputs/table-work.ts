/** What staging holds of each table's export and latest import, finished or not. */
import { posix } from 'node:path';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { type TableSpec, tableSpec } from '../../../model/job/job';
import { type Manifest, rowsIn, type StagedFile, type StagedTable } from '../../../model/manifest/manifest';
import type { Attempt } from '../../../model/workflow/protocol';
import {
  EPOCHS,
  type ExportPlan,
  epochOf,
  exportPaths,
  readExportRecord,
  type SegmentRecord,
} from '../../records/export-records';
import {
  type CurrentImport,
  currentImportPath,
  type ImportPlan,
  importPaths,
  type PartRecord,
} from '../../records/import-records';
import type { WorkPeriod } from './timing';

export interface TableWork {
  readonly name: string;
  /** Absent, like `plan` and `chunks`, where an export was copied without its `_work/`. */
  readonly spec: TableSpec | undefined;
  readonly plan: ExportPlan | undefined;
  /** Set once all of it is exported. */
  readonly staged: StagedTable | undefined;
  readonly parts: readonly StagedFile[];
  readonly rejectedByExport: number;
  readonly chunks: readonly WorkPeriod[];
  readonly importPlan: ImportPlan | undefined;
  readonly imported: readonly (PartRecord & WorkPeriod)[];
}

export async function readWork(
  folder: ExportFolder,
  manifest: Manifest | undefined,
  generation: number | undefined,
): Promise<TableWork[]> {
  const record = await readExportRecord(folder);
  const epoch = (await folder.numberedFolders(EPOCHS)).at(-1) ?? 0;
  const specs = new Map(record?.tables.map((ref) => [ref.name, tableSpec(record.job, ref)]));
  const names = manifest?.tables.map(({ name }) => name) ?? [...specs.keys()];
  return mapInParallel(names, 4, async (name, index) => {
    const spec = specs.get(name);
    const records = exportPaths(name, spec ? epochOf(spec, epoch) : epoch);
    const staged = manifest?.tables[index] ?? (await folder.read<StagedTable>(records.table));
    const segments = await numbered<SegmentRecord>(folder, records.chunks);
    return {
      name,
      spec,
      plan: await folder.read<ExportPlan>(records.plan),
      staged,
      parts: staged?.parts ?? segments.flatMap(({ parts }) => parts),
      rejectedByExport: rowsIn(staged?.rejects ?? segments.flatMap(({ rejects }) => rejects)),
      chunks: segments.map(({ task, startedAt, endedAt, spent, parts, rejects, next }) => {
        return { task, startedAt, endedAt, spent, rows: rowsIn(parts) + rowsIn(rejects), isLast: next === undefined };
      }),
      ...(await readImport(folder, name, generation)),
    };
  });
}

async function readImport(
  folder: ExportFolder,
  name: string,
  generation: number | undefined,
): Promise<Pick<TableWork, 'importPlan' | 'imported'>> {
  const current = generation !== undefined && (await folder.read<CurrentImport>(currentImportPath(generation, name)));
  if (!current) return { importPlan: undefined, imported: [] };
  const records = importPaths(generation, name, current.planId);
  const parts = current.targetId ? await numbered<PartRecord>(folder, records.parts(current.targetId)) : [];
  return {
    importPlan: await folder.read<ImportPlan>(records.plan),
    imported: parts.map((part) => {
      return { ...part, rows: part.written + part.rejected + part.expired + part.duplicates, isLast: true };
    }),
  };
}

/** A part that was resumed from a checkpoint shares its rows among the attempts that wrote them. */
export function attemptsOf(
  part: WorkPeriod & { readonly earlierAttempts?: readonly Attempt[] | undefined },
): WorkPeriod[] {
  let rows = part.rows;
  const earlier = (part.earlierAttempts ?? []).map(({ startedAt, endedAt, rows: moved }) => {
    const own = Math.min(moved, rows);
    rows -= own;
    const spent = { interrupted: endedAt - startedAt };
    return { task: part.task, startedAt, endedAt, rows: own, isLast: false, spent };
  });
  return [...earlier, { ...part, rows }];
}

/** The records under a folder, each with the number that its name starts with. */
async function numbered<T>(folder: ExportFolder, path: string): Promise<(T & { task: number })[]> {
  const files = (await folder.list(path)).filter((file) => file.path.endsWith('.json'));
  return mapInParallel(files, 16, async (file) => ({
    ...(await folder.require<T>(file.path)),
    task: Number.parseInt(posix.basename(file.path), 10),
  }));
}
