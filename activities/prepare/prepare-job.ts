import { MANIFEST, stagedTableOf } from '../../connectors/staging/export-folder';
import { completeExport } from '../../connectors/staging/exports';
import { mapInParallel } from '../../model/concurrency/parallel';
import { JobError, RefusedError } from '../../model/errors/errors';
import { jobIdentity } from '../../model/job/identity';
import { type Job, type TableRef, tableSpec } from '../../model/job/job';
import { parseJob } from '../../model/job/parse';
import { deleteExtraTables } from '../../model/job/table-names';
import type { Task } from '../../model/task/task';
import { suggest } from '../../model/text/names';
import type { JobRequest, PreparedJob } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import { exportedTables } from '../export/finalize-export';
import { type OpenExport, startExport, unfinishedExport } from '../export/open-export';
import { identifySource } from '../export/source-identity';
import { planTarget } from '../import/target-plan';
import { latestImport } from '../records/import-records';
import { ensureLease } from '../records/job-lease';
import { inspectJob, withTableName } from './inspect-job';
import { tablesInExport } from './list-tables';

type ChosenExport = Omit<PreparedJob, 'job' | 'identity'>;

export async function prepareJob(connections: Connections, request: JobRequest, task: Task): Promise<PreparedJob> {
  const job = parseJob(request.document);
  const { workflow } = request;
  const exports = workflow === 'exportTables' || (workflow === 'migrate' && job.options.exportId === undefined);
  if (!exports && workflow !== 'migrate' && job.tables.every(({ to }) => to === undefined)) {
    throw new JobError('No table of the job has a target. Add `to: KEYSPACE.TABLE`.');
  }
  const choice = exports
    ? await exportToMake(connections, job, request, task)
    : await exportToRead(connections, job, job.options.exportId, task);
  refuseUnknownDeleteExtra(job, choice.tables);
  return { job, identity: jobIdentity(job), ...choice };
}

function refuseUnknownDeleteExtra({ options }: Job, tables: readonly TableRef[]): void {
  const targets = tables.flatMap(({ to }) => to ?? []);
  const unknown = deleteExtraTables(options).find((name) => !targets.includes(name));
  if (unknown)
    throw new RefusedError(
      `--delete-extra names ${unknown}, which the job does not write to. ${suggest(unknown, targets)}`,
    );
}

async function exportToMake(
  connections: Connections,
  job: Job,
  { workflow, newExportId }: JobRequest,
  task: Task,
): Promise<ChosenExport> {
  const migrates = workflow === 'migrate';
  const store = await connections.staging(job);
  const imports = migrates && job.tables.some(({ to }) => to !== undefined);
  const isFinished = async ({ folder, record }: OpenExport): Promise<boolean> => {
    if (!(await folder.exists(MANIFEST))) return false;
    const state = imports ? await latestImport(folder) : undefined;
    return !imports || (state ? state.result !== undefined : !record.migrates);
  };
  const unfinished = job.options.fresh ? undefined : await task.waitFor(unfinishedExport(connections, job, isFinished));
  const { exportId } = job.options;
  if (exportId !== undefined && exportId !== unfinished?.folder.exportId) {
    throw new RefusedError(
      `Export ${exportId} cannot be continued: only the newest can, while it is unfinished. Leave out --export to make a new one.`,
    );
  }
  if (unfinished && (await unfinished.folder.exists(MANIFEST)))
    return exportToRead(connections, job, unfinished.folder.exportId, task);

  const { engine, tables } = await inspectJob(connections, job, { importing: migrates }, task);
  const refs = tables.map(({ ref }) => ref);
  if (imports) await ensureLease({ store, jobName: job.name }, task);
  const start = { job, tables: refs, engine, migrates, source: await identifySource(connections, job) };
  const { folder, record } = unfinished ?? (await startExport(store, newExportId, start));
  // A table that was added to a wildcard's schema later is not in this export, and `to` may have changed.
  const continued = record.tables.map((table) => refs.find(({ name }) => name === table.name) ?? table);
  // A retry of this step finds the export that it started itself.
  const existingExport =
    folder.exportId === newExportId ? undefined : { exportId: folder.exportId, time: record.startedAt };
  return { exportId: folder.exportId, tables: continued, existingExport };
}

async function exportToRead(
  connections: Connections,
  job: Job,
  exportId: string | undefined,
  task: Task,
): Promise<ChosenExport> {
  const store = await connections.staging(job);
  await task.waitFor(store.check());
  const { folder, manifest } = await completeExport(store, job.name, exportId);
  const tables = tablesInExport(job, manifest);
  await mapInParallel(tables, 4, async (ref) => {
    const staged = stagedTableOf(manifest, ref.name);
    if (ref.to === undefined) return;
    const cluster = await connections.target(job);
    await withTableName(ref.name, () => planTarget(cluster, job, tableSpec(job, ref), staged));
    task.advance();
  });
  const names = new Set(tables.map(({ name }) => name));
  return {
    exportId: folder.exportId,
    tables,
    existingExport: { exportId: folder.exportId, time: manifest.snapshotTime },
    exported: exportedTables(manifest).filter(({ name }) => names.has(name)),
  };
}
