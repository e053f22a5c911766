import { truncationTimes } from '../../connectors/cassandra/cluster/truncation';
import { mapInParallel } from '../../model/concurrency/parallel';
import { RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { ImportWarnings, MigrationSteps } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import { readExportRecord } from '../records/export-records';
import {
  type CurrentImport,
  currentImportPath,
  IMPORTS,
  type ImportStart,
  importPaths,
  importResultPath,
  initialTargetPath,
  type PartRecord,
  type TargetState,
} from '../records/import-records';
import { releaseLease } from '../records/job-lease';
import { LoadedFiles } from './loaded-files';

type FinalizeInput = Parameters<MigrationSteps['sealImport']>[0];

/** Warnings for a job that is not verified. */
const MAY_BE_DOUBLED =
  'Writes to lists or counters were retried, and one that arrived late may have doubled a value. Run `cassferry verify --repair`.';
const KEEPS_OLD_ROWS =
  'The target was not empty, and a copy from Cassandra does not copy deletes. `cassferry verify` finds the rows and cells that the source no longer has.';

export async function finalizeImport(
  connections: Connections,
  input: FinalizeInput,
  task: Task,
): Promise<ImportWarnings> {
  const folder = await folderOf(connections, input);
  const files = (await folder.list(`${IMPORTS}${input.generation}/`)).map(({ path }) => path);
  const tables = (await folder.manifest())?.tables ?? [];
  const present = new Set(files);
  const imported = tables.filter(({ name }) => present.has(currentImportPath(input.generation, name)));
  const truncations = imported.length > 0 ? await truncationTimes(await connections.target(input.job)) : undefined;

  // A cutover verifies by itself.
  const isBackfill = (await readExportRecord(folder))?.job.tables.some((table) => table.isBackfill);
  const isUnverified = input.result.verified === undefined && !isBackfill;

  const warnings = await mapInParallel(imported, 8, async ({ name, parts, sourceFiles, cassandra }) => {
    const { planId, targetId } = await folder.require<CurrentImport>(currentImportPath(input.generation, name));
    if (targetId === undefined) return [];
    const paths = importPaths(input.generation, name, planId);
    const start = await folder.read<ImportStart>(paths.start(targetId));
    const truncatedAt = truncations?.get(targetId) ?? 0;
    if (start && truncatedAt > start.startedAt)
      throw new RefusedError(
        `The target of ${name} was truncated during the import. Run the job again to load it from the start.`,
      );

    const rejectsFiles = files.filter((path) => path.startsWith(paths.rejects(targetId)));
    if (sourceFiles || rejectsFiles.length > 0) {
      const done = await mapInParallel(parts, 16, (_, part) => {
        task.advance();
        return folder.read<PartRecord>(`${paths.parts(targetId)}${part}.json`);
      });
      // The files of attempts that never committed would show a rejected row twice to a reader of the folder.
      const used = new Set(done.flatMap((record) => record?.rejects ?? []).map(({ path }) => path));
      await folder.remove(rejectsFiles.filter((path) => !used.has(path)));
      await new LoadedFiles(folder, await folder.requireCached(paths.plan), targetId, truncatedAt).markComplete(done);
    }
    task.advance();
    if (!isUnverified || !input.result.tables.some((table) => table.name === name)) return [];
    const keepsOldRows = cassandra && !(await folder.require<TargetState>(initialTargetPath(targetId))).wasEmpty;
    return [present.has(paths.repeated(targetId)) && MAY_BE_DOUBLED, keepsOldRows && KEEPS_OLD_ROWS].flatMap(
      (warning) => (warning ? [{ name, warning }] : []),
    );
  });
  await folder.commit(importResultPath(input.generation), input.result);
  await releaseLease(folder, task);
  return warnings.flat();
}
