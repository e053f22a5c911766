import { describeTable } from '../../connectors/cassandra/source/describe';
import { stagedTableOf } from '../../connectors/staging/export-folder';
import { completeExport } from '../../connectors/staging/exports';
import type { Store } from '../../connectors/staging/store';
import { analysisIdentity, parseAnalysisJob } from '../../model/analysis/parse';
import type { AnalysisSubject, PreparedAnalysis } from '../../model/analysis/steps';
import { mapInParallel } from '../../model/concurrency/parallel';
import { JobError, RefusedError } from '../../model/errors/errors';
import { settingsOf } from '../../model/job/analysis-options';
import { type Job, type JobTable, jobRef, type TableSpec, tableSpec } from '../../model/job/job';
import type { Manifest } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { withTableName } from '../prepare/inspect-job';
import { tablesInExport, tablesInSource } from '../prepare/list-tables';
import { planCutover, planExportRead, planMigration, planScan, type ReadPlan } from './plan-table';
import { analysisFolder, type TablePlan, workPaths } from './records';

/** The figures of more tables would not fit in a workflow's result. */
const MAX_TABLES = 200;

export async function prepareAnalysis(
  connections: Connections,
  request: AnalysisSubject & { readonly analysisId: string },
  task: Task,
): Promise<PreparedAnalysis> {
  const { analysisId } = request;
  const job = 'cutover' in request ? request.cutover : parseAnalysisJob(request.document);
  const store = await connections.staging(job);
  await task.waitFor(store.check());
  // Only a full scan can prove that a cutover loses no row.
  const settings = { ...settingsOf(job.options), ...('cutover' in request && { sample: 1 }) };
  const plans =
    'tables' in job
      ? await planTables(connections, job, task)
      : [await planCutover(await connections.target(job), job, settings, task)];

  const folder = analysisFolder(store, job.name, analysisId);
  const tables = await mapInParallel(plans, 4, async (plan, index) => {
    const { name, chunks, estimatedRows } = await folder.commit(workPaths(index).plan, plan);
    return { name, index, chunks, estimatedRows };
  });
  const entries: readonly JobTable[] = 'tables' in job ? job.tables : [job.table];
  const lowest = (setting: 'concurrency' | 'rowsPerSecond'): number | undefined =>
    entries.flatMap(({ read }) => read?.[setting] ?? []).sort((a, b) => a - b)[0];
  return {
    job: jobRef(job),
    analysisId,
    identity: analysisIdentity(job),
    tables,
    concurrency: lowest('concurrency'),
    rowsPerSecond: lowest('rowsPerSecond'),
  };
}

async function planTables(connections: Connections, job: Job, task: Task): Promise<TablePlan[]> {
  const settings = settingsOf(job.options);
  const source = job.options.exportId === undefined ? await connections.sourceCluster(job) : undefined;
  const target = connections.has(job.target) ? await connections.target(job) : undefined;
  let exported: Promise<Manifest> | undefined;
  const manifest = (): Promise<Manifest> => {
    exported ??= connections.staging(job).then((store) => manifestToAnalyse(store, job));
    return exported;
  };
  const refs = source
    ? await tablesInSource(job, await connections.source(job))
    : tablesInExport(job, await manifest());
  const specs = refs.filter(({ to }) => to !== undefined).map((ref) => tableSpec(job, ref));
  if (specs.length > MAX_TABLES)
    throw new JobError(
      `The job has ${specs.length} tables, and the limit for an analysis is ${MAX_TABLES}. Split it into several jobs.`,
    );

  const readPlanOf = async (spec: TableSpec): Promise<ReadPlan> => {
    if (source && spec.filter === undefined && spec.transform === undefined)
      return planScan(source, spec, await describeTable(source, spec, task), settings, task);
    const found = await manifest();
    return planExportRead(spec, { exportId: found.exportId, table: stagedTableOf(found, spec.name) }, settings);
  };
  return mapInParallel(specs, 4, (spec) =>
    withTableName(spec.name, async () => {
      const plan = await planMigration(target, job, spec, await readPlanOf(spec));
      task.advance();
      return plan;
    }),
  );
}

async function manifestToAnalyse(store: Store, { name, options }: Job): Promise<Manifest> {
  try {
    return (await completeExport(store, name, options.exportId)).manifest;
  } catch (error) {
    if (!(error instanceof RefusedError)) throw error;
    throw new RefusedError(
      `Only a whole Cassandra table can be analysed directly. Any other table must be exported first. ${error.message}`,
    );
  }
}
