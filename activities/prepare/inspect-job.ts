import type { Source, SourceTable } from '../../connectors/source/source';
import { previewTables } from '../../connectors/transform/readable-tables';
import { TransformPreview } from '../../connectors/transform/transform-preview';
import { mapInParallel } from '../../model/concurrency/parallel';
import { isOwnError } from '../../model/errors/errors';
import { type Job, type TableRef, type TableSpec, tableSpec } from '../../model/job/job';
import type { Task } from '../../model/task/task';
import { checkExportClocks } from '../context/clock-skew';
import type { Connections } from '../context/connections';
import { targetColumnsOf } from '../export/table-context';
import { planTarget, type TargetPlan } from '../import/target-plan';
import { tablesInSource } from './list-tables';

export interface InspectedTable {
  readonly ref: TableRef;
  readonly spec: TableSpec;
  readonly source: Source;
  readonly description: SourceTable;
  /** Absent for a table that is only staged. */
  readonly target: TargetPlan | undefined;
}

/** Checks a job against its source, staging and target, and says what it would do. It writes nothing. */
export async function inspectJob(
  connections: Connections,
  job: Job,
  { importing }: { readonly importing: boolean },
  task: Task,
): Promise<{ engine: string; tables: InspectedTable[] }> {
  const imports = importing && job.tables.some(({ to }) => to !== undefined);
  const checks = [
    connections.source(job).then((source) => source.check()),
    connections.staging(job).then((store) => store.check()),
    imports && connections.target(job),
  ];
  // The first failure in this order is reported, whichever happened first.
  for (const check of await task.waitFor(Promise.allSettled(checks)))
    if (check.status === 'rejected') throw check.reason;

  await task.waitFor(checkExportClocks(connections, job, importing));
  const source = await connections.source(job);
  const inspect = (ref: TableRef, from: Source): Promise<InspectedTable> =>
    withTableName(ref.name, async () => {
      const spec = tableSpec(job, ref);
      const description = await from.describe(
        { spec, preview: true, targetColumns: () => targetColumnsOf(connections, job, spec) },
        task,
      );
      const target =
        imports && spec.to !== undefined
          ? await planTarget(await connections.target(job), job, spec, description.layout)
          : undefined;
      task.advance();
      return { ref, spec, source: from, description, target };
    });
  const refs = await tablesInSource(job, source);
  const transforms = refs.filter((ref) => tableSpec(job, ref).transform !== undefined);
  const sourced = refs.filter((ref) => !transforms.includes(ref));
  const tables = await mapInParallel(sourced, 4, (ref) => inspect(ref, source));
  const specs = refs.map((ref) => tableSpec(job, ref));
  for (const ref of transforms) {
    const layouts = tables.map(({ spec, description }) => ({ ...description.layout, name: spec.name }));
    tables.push(await inspect(ref, new TransformPreview(previewTables(tableSpec(job, ref), specs, layouts))));
  }
  return { engine: source.engine, tables: tables.sort((a, b) => refs.indexOf(a.ref) - refs.indexOf(b.ref)) };
}

/** Puts the table's name before an error that lacks it. */
export async function withTableName<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (isOwnError(error) && !error.message.startsWith('Table ')) error.message = `Table ${name}: ${error.message}`;
    throw error;
  }
}
