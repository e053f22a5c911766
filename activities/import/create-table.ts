import { posix } from 'node:path';
import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { isTransient, serverCodeOf } from '../../connectors/cassandra/cluster/failure';
import { withRetry } from '../../connectors/cassandra/cluster/retry';
import { awaitSchemaAgreement } from '../../connectors/cassandra/driver/schema-agreement';
import { ERROR_CODES } from '../../connectors/cassandra/wire/protocol';
import { cqlTable } from '../../model/cql/cql-names';
import { columnList, type TableSchema, withRole } from '../../model/cql/table-schema';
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
    wasEmpty: await task.waitFor(isEmpty(cluster, mapping, task)),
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

/** Runs the statements in turn, each on a schema that all living nodes share. One that lagged would make a table twice. */
export async function changeSchema(cluster: Cluster, statements: readonly string[]): Promise<void> {
  await awaitSchemaAgreement(cluster.client);
  for (const cql of statements) {
    await cluster.client.execute(cql).catch((error: unknown) => {
      const failure = cluster.failure(error);
      if (isTransient(error) || serverCodeOf(error) === ERROR_CODES.unauthorized) throw failure;
      const settings = cql.startsWith('CREATE KEYSPACE') ? '`replication`' : 'the key, `types` or `with`';
      throw new RefusedError(`${failure.message} Correct ${settings}. The statement was:\n${cql}`);
    });
    await awaitSchemaAgreement(cluster.client);
  }
}

/** A table that cannot be read, for its tombstones or any other reason, is taken to have rows: that is always safe. */
function isEmpty(cluster: Cluster, table: TableSchema, task: Task): Promise<boolean> {
  const cql = `SELECT ${columnList(withRole(table.columns, 'partition'))} FROM ${cqlTable(table)} LIMIT 1`;
  return withRetry(cluster, task, async () => {
    try {
      return (await cluster.wire.execute(await cluster.wire.prepare(cql), [])).rowCount === 0;
    } catch (error) {
      const unreadable: (number | undefined)[] = [
        ERROR_CODES.readFailure,
        ERROR_CODES.readTimeout,
        ERROR_CODES.unauthorized,
        ERROR_CODES.unavailable,
      ];
      if (unreadable.includes(serverCodeOf(error))) return false;
      throw cluster.failure(error);
    }
  });
}
