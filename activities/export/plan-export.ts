import type { ExportFolder } from '../../connectors/staging/export-folder';
import { digestOf } from '../../model/job/identity';
import type { TableSpec } from '../../model/job/job';
import type { Task } from '../../model/task/task';
import type { Epoch, ExportPlanSummary, TableInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import { EXPORT_RECORD, type ExportPlan, type ExportRecord, exportPaths, filesOf } from '../records/export-records';
import { loadsInto } from '../records/loaded-file-records';
import { planFiles } from './source-files';
import { tableContext, targetColumnsOf } from './table-context';

/** Describes and splits a table, once. A new snapshot reuses the earlier chunks if the table is unchanged. */
export async function planExport(
  connections: Connections,
  input: TableInput & Epoch,
  task: Task,
): Promise<ExportPlanSummary> {
  const { folder, source, snapshot, epoch } = await tableContext(connections, input);
  const spec = input.table;
  const plan = await folder.once<ExportPlan>(exportPaths(spec.name, epoch).plan, async () => {
    const targetColumns = (): ReturnType<typeof targetColumnsOf> => targetColumnsOf(connections, input.job, spec);
    const table = await source.describe({ spec, snapshot, preview: false, targetColumns }, task);
    const shape = digestOf([table.layout, table.filterColumns, table.detail]);
    for (let earlier = epoch - 1; earlier >= 0; earlier--) {
      const kept = await folder.read<ExportPlan>(exportPaths(spec.name, earlier).plan);
      if (kept?.shape === shape) return { ...kept, table };
      if (kept) break;
    }
    const made = { shape, table, ...(await source.split({ jobName: input.job.name, spec, table, snapshot }, task)) };
    if (!filesOf(table) || !(await isLoaded(folder, spec))) return made;
    return { ...made, ...(await planFiles(connections, input.job, await loadsInto(folder, spec), made, task)) };
  });
  return { chunks: plan.chunks.length, estimatedRows: plan.table.estimatedRows };
}

/** Whether the table goes into Cassandra, or may through a transform. */
async function isLoaded(folder: ExportFolder, { to }: TableSpec): Promise<boolean> {
  if (to !== undefined) return true;
  const { job } = await folder.requireCached<ExportRecord>(EXPORT_RECORD);
  return job.tables.some((table) => table.transform !== undefined && table.to !== undefined);
}
