import { cqlTable, type TableName } from '../../model/cql-names';
import type { Archive, CutoverStep } from '../../model/cutover/steps';
import { RefusedError } from '../../model/errors';
import { rowsIn } from '../../model/manifest';
import type { Cluster } from '../cassandra/cluster';
import { readTableSchema } from '../cassandra/schema';
import { type Connections, folderOf } from '../connections';
import { changeSchema } from '../import/create-target';
import type { Task } from '../task';
import { withControl } from './context';

export async function checkDrop(
  connections: Connections,
  { job, exportId }: CutoverStep & { readonly exportId: string },
  task: Task,
): Promise<{ location: string }> {
  const folder = await folderOf(connections, { job, exportId });
  const { from, filter, parts, rejects } = await folder.table(job.table.name);
  if (from !== cqlTable(job.from) || filter !== undefined || rowsIn(rejects) > 0)
    throw new RefusedError(
      `${folder.locate()} does not hold every row of ${cqlTable(job.from)}, so nothing is dropped.`,
    );
  await task.waitFor(folder.checkPresent(parts));
  await refuseViews(await connections.target(job), job.from);
  return { location: folder.locate() };
}

/** It trusts its caller in nothing: the phase, the archive and the table's own ID are all read again. */
export async function dropOldTable(
  connections: Connections,
  { job, archive }: CutoverStep & { readonly archive: Archive },
  task: Task,
): Promise<void> {
  await checkDrop(connections, { job, exportId: archive.exportId }, task);
  const dropping = withControl(connections, job, async (control, cluster) => {
    const { phase, definition } = await control.record();
    const table = cqlTable(definition.from);
    if (phase !== 'retired' || table !== cqlTable(job.from))
      throw new RefusedError(`The cutover ${job.name} has not retired ${cqlTable(job.from)}, so nothing is dropped.`);
    // A table of the same name that was made since is somebody else's.
    if ((await readTableSchema(cluster, job.from))?.id !== archive.tableId) return;
    await cluster.client.execute(`TRUNCATE ${table}`);
    await changeSchema(cluster, [`DROP TABLE IF EXISTS ${table}`]);
  });
  await task.waitFor(dropping);
}

/** Cassandra would truncate such a table, and its views with it, and then refuse the drop. */
async function refuseViews(cluster: Cluster, from: TableName): Promise<void> {
  const views = await cluster.query(
    'SELECT view_name, base_table_name FROM system_schema.views WHERE keyspace_name = ?',
    [from.keyspace],
  );
  const view = views.find((row) => row.base_table_name === from.table);
  if (view)
    throw new RefusedError(`The materialized view ${view.view_name} depends on ${cqlTable(from)}. Drop it first.`);
}
