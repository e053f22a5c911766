import { digestOf } from '../../model/job/identity';
import type { Epoch, ExportPlanSummary, TableStep } from '../../model/steps';
import type { Connections } from '../connections';
import type { Task } from '../task';
import { type ExportPlan, tableRecords } from './records';
import { tableContext, targetColumnsOf } from './table-context';

/** Describes and splits a table, once. A new snapshot keeps the chunks of an earlier one if the table has kept its shape. */
export async function planExport(
  connections: Connections,
  step: TableStep & Epoch,
  task: Task,
): Promise<ExportPlanSummary> {
  const { folder, source, snapshot, epoch } = await tableContext(connections, step);
  const spec = step.table;
  const plan = await folder.once<ExportPlan>(tableRecords(spec.name, epoch).plan, async () => {
    const targetColumns = (): ReturnType<typeof targetColumnsOf> => targetColumnsOf(connections, step.job, spec);
    const table = await source.describe({ spec, snapshot, preview: false, targetColumns }, task);
    const shape = digestOf([table.layout, table.filterColumns, table.detail]);
    for (let earlier = epoch - 1; earlier >= 0; earlier--) {
      const kept = await folder.read<ExportPlan>(tableRecords(spec.name, earlier).plan);
      if (kept?.shape === shape) return { ...kept, table };
      if (kept) break;
    }
    return { shape, table, ...(await source.split({ jobName: step.job.name, spec, table, snapshot }, task)) };
  });
  return { chunks: plan.chunks.length, estimatedRows: plan.table.estimatedRows };
}
