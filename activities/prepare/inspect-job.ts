import { isOwnError } from '../../model/errors';
import { type Job, type TableRef, type TableSpec, tableSpec } from '../../model/job/job';
import type { Connections } from '../connections';
import { targetColumnsOf } from '../export/table-context';
import { planTarget, type TargetPlan } from '../import/target-plan';
import { mapInParallel } from '../parallel';
import type { Source, SourceTable } from '../sources/source';
import type { Task } from '../task';
import { tablesInSource } from './list-tables';

export interface InspectedTable {
  readonly ref: TableRef;
  readonly spec: TableSpec;
  readonly source: Source;
  readonly description: SourceTable;
  /** Absent for a table that is only staged. */
  readonly target: TargetPlan | undefined;
}

export interface InspectedJob {
  readonly engine: string;
  readonly tables: readonly InspectedTable[];
}

/** Checks a job against its source, staging and target, and says what it would do. It writes nothing. */
export async function inspectJob(
  connections: Connections,
  job: Job,
  { importing }: { readonly importing: boolean },
  task: Task,
): Promise<InspectedJob> {
  const imports = importing && job.tables.some(({ to }) => to !== undefined);
  const checks = [
    connections.source(job).then((source) => source.check()),
    connections.staging(job).then((store) => store.check()),
    imports && connections.target(job),
  ];
  // The first failure in this order is reported, whichever came soonest.
  for (const check of await task.waitFor(Promise.allSettled(checks)))
    if (check.status === 'rejected') throw check.reason;

  const source = await connections.source(job);
  const inspect = (ref: TableRef, from: Source): Promise<InspectedTable> =>
    aboutTable(ref.name, async () => {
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
  const tables = await mapInParallel(await tablesInSource(job, source), 4, (ref) => inspect(ref, source));
  return { engine: source.engine, tables };
}

/** Puts the table's name before an error that lacks it. */
export async function aboutTable<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (isOwnError(error) && !error.message.startsWith('Table ')) error.message = `Table ${name}: ${error.message}`;
    throw error;
  }
}
