import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { isEmpty } from '../../connectors/cassandra/cluster/is-empty';
import { serverClock } from '../../connectors/cassandra/cluster/server-clock';
import { countWrites } from '../../connectors/cassandra/cluster/write-counts';
import { readTableSchema } from '../../connectors/cassandra/cql/schema';
import { readTableObjects } from '../../connectors/cassandra/schema-objects/read-objects';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import type { CutoverDefinition } from '../../model/cutover/definition';
import { indexProblem } from '../../model/cutover/gates';
import { RefusedError } from '../../model/errors/errors';
import { rowsIn } from '../../model/manifest/manifest';
import { type DropCheck, MAX_CHECK_AGE_MS } from '../../model/workflow/cutover-steps';
import { folderOf } from '../context/connections';
import { type CutoverStep, withControl } from './context';
import { compareSchemas } from './schema';

export const checkDrop: CutoverStep<'checkDrop'> = async (connections, { job, exportId }, task) => {
  const folder = await folderOf(connections, { job, exportId });
  const { from, filter, parts, rejects } = await folder.table(job.table.name);
  if (from !== cqlTable(job.from) || filter !== undefined || rowsIn(rejects) > 0)
    throw new RefusedError(
      `${folder.locate()} does not hold every row of ${cqlTable(job.from)}, so nothing is dropped.`,
    );
  await task.waitFor(folder.checkPresent(parts));
  return { location: folder.locate() };
};

/** Does not rely on the caller's checks: it reads the phase, the archive, the table's ID and its write counts again. */
export const dropOldTable: CutoverStep<'dropOldTable'> = async (connections, { job, archive, check }, task) => {
  await checkDrop(connections, { job, exportId: archive.exportId }, task);
  const dropping = withControl(connections, job, async (control, cluster) => {
    const { phase, definition } = await control.record();
    const table = cqlTable(definition.from);
    if (phase !== 'retired' || table !== cqlTable(job.from))
      throw new RefusedError(`The cutover ${job.name} has not retired ${cqlTable(job.from)}, so nothing is dropped.`);
    const old = await readTableSchema(cluster, job.from);
    // A table of the same name that was created since does not belong to this cutover.
    if (old?.id !== archive.tableId) return undefined;
    await refuseDependents(cluster, definition, old);
    // An earlier attempt may have truncated it, which a scan would report as a client's deletes.
    if (!(await isEmpty(cluster, old, 'ALL'))) {
      if (check === null) return { needsCheck: true } as const;
      await refuseOutdated(cluster, old, check);
    }
    await cluster.client.execute(`TRUNCATE ${table}`);
    await changeSchema(cluster, [`DROP TABLE IF EXISTS ${table}`]);
    return undefined;
  });
  return task.waitFor(dropping);
};

async function refuseOutdated(cluster: Cluster, table: TableSchema, check: DropCheck | undefined): Promise<void> {
  const refusal = (why: string): Error => new RefusedError(`${why}, so it is scanned again before it is dropped.`);
  const now = (await serverClock(cluster))() * 1000;
  if (!check || now - check.endedAt > MAX_CHECK_AGE_MS) throw refusal(`The last scan of ${cqlTable(table)} is too old`);
  const { writeCounts } = await countWrites(cluster, table);
  if (Object.entries(check.writeCounts).some(([node, count]) => writeCounts[node] !== count))
    throw refusal(`A node may have taken a write to ${cqlTable(table)} since its last scan began`);
}

async function refuseDependents(cluster: Cluster, definition: CutoverDefinition, old: TableSchema): Promise<void> {
  const [from, to] = [cqlTable(definition.from), cqlTable(definition.to)];
  if (!(await readTableSchema(cluster, definition.to)))
    throw new RefusedError(
      `The new table ${to} is gone, so ${from} is not dropped. Restore ${to}, or cancel the cutover.`,
    );
  const { indexes, notCopied } = await compareSchemas(cluster, definition, old);
  const unready = indexes && indexProblem(indexes);
  if (unready) throw new RefusedError(`${from} is not dropped until ${to} has its indexes: ${unready}.`);
  // Cassandra would truncate the table, and its views with it, and then refuse the drop.
  const [view] = (await readTableObjects(cluster, definition.from)).views;
  if (!view) return;
  const lacking = notCopied.filter((warning) => warning.startsWith(`The materialized view ${view.name} `));
  throw new RefusedError(
    [`The materialized view ${view.name} depends on ${from}. Drop it first.`, ...lacking].join(' '),
  );
}
