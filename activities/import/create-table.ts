import { posix } from 'node:path';
import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { isEmpty } from '../../connectors/cassandra/cluster/is-empty';
import { withRetry } from '../../connectors/cassandra/cluster/retry';
import { hasCode } from '../../connectors/cassandra/cql/errors';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import { RefusedError, TransientError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { CreatedTarget, PlannedImportInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import { importContext, initialTargetPath, markCurrent, type TargetState, targetIdOf } from '../records/import-records';
import { droppedColumnProblems } from './dropped-columns';
import { createdPath, planTargetObjects } from './indexes';
import { planIdOf } from './plan-import';
import { planTarget } from './target-plan';

export async function createTable(
  connections: Connections,
  step: PlannedImportInput,
  task: Task,
): Promise<CreatedTarget> {
  const { folder, paths, plan } = await importContext(connections, step);
  const cluster = await connections.target(step.job);
  const before = await planTarget(cluster, step.job, step.table, plan.table);
  const dropped = before.existing
    ? await droppedColumnProblems(cluster, plan.table, before.mapping, BigInt(plan.writeTime))
    : [];
  const certain = dropped.find(({ isCertain }) => isCertain);
  if (certain) throw new RefusedError(certain.message);
  // A cutover makes the indexes itself.
  const copiesObjects = plan.table.cassandra !== undefined && !step.table.isBackfill;
  const wantsIndexes = copiesObjects && (plan.table.cassandra?.schemaObjects?.indexes.length ?? 0) > 0;
  // Written first, since a retry finds the table and cannot tell who made it.
  const absentPath = posix.join(posix.dirname(paths.plan), 'table-absent.json');
  if (wantsIndexes && !before.existing) await folder.commit(absentPath, {});
  await task.waitFor(changeSchema(cluster, before.cql));
  const { mapping, existing } = before.existing ? before : await planTarget(cluster, step.job, step.table, plan.table);
  if (!existing) throw new TransientError(`${cqlTable(mapping)} was created, and not every node has it yet.`);
  if (planIdOf(plan.table, step.table, mapping) !== step.planId) {
    throw new RefusedError(`${cqlTable(mapping)} changed while the import was being planned. Run the command again.`);
  }
  const targetId = targetIdOf(existing);
  const emptiness = await folder.once<TargetState>(paths.target(targetId), async () => ({
    wasEmpty: await task.waitFor(isKnownEmpty(cluster, mapping, task)),
  }));
  await folder.commit(initialTargetPath(targetId), emptiness);
  await markCurrent(folder, step, targetId);
  if (wantsIndexes && (await folder.exists(absentPath))) await folder.commit(createdPath(targetId), {});
  const objects = copiesObjects
    ? await planTargetObjects(connections, step.job, { layout: plan.table, mapping, targetId })
    : undefined;
  const warnings = [...dropped.map(({ message }) => message), ...(objects?.warnings ?? [])];
  return { targetId, ...(objects?.hasIndexes && { hasIndexes: true }), ...(warnings.length > 0 && { warnings }) };
}

/** A table that cannot be read is assumed to have rows, which is always safe. */
function isKnownEmpty(cluster: Cluster, table: TableSchema, task: Task): Promise<boolean> {
  return withRetry(cluster, task, () =>
    isEmpty(cluster, table).catch((error: unknown) => {
      if (hasCode(error, 'unauthorized', 'unavailable')) return false;
      throw cluster.failure(error);
    }),
  );
}
