import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { isEmpty } from '../../connectors/cassandra/cluster/is-empty';
import { withRetry } from '../../connectors/cassandra/cluster/retry';
import { clusterTime } from '../../connectors/cassandra/cluster/server-clock';
import { truncationTimes } from '../../connectors/cassandra/cluster/truncation';
import { hasCode } from '../../connectors/cassandra/cql/errors';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import { RefusedError, TransientError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { CreatedTarget, PlannedImportInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import {
  type ImportContext,
  type ImportStart,
  importContext,
  initialTargetPath,
  markCurrent,
  type TargetState,
  targetIdOf,
} from '../records/import-records';
import { ensureLease } from '../records/job-lease';
import { droppedColumnProblems } from './dropped-columns';
import { createdPath, planTargetObjects } from './indexes';
import { LoadedFiles } from './loaded-files';
import { planIdOf } from './plan-import';
import { staleWarnings } from './stale-export';
import { planTarget, type TargetPlan } from './target-plan';

/** Creates the target where it is absent, and decides what this import must write. */
export async function openTarget(
  connections: Connections,
  input: PlannedImportInput,
  task: Task,
): Promise<CreatedTarget> {
  const context = await importContext(connections, input);
  const { folder, paths, plan } = context;
  await ensureLease(folder, task);
  const cluster = await connections.target(input.job);
  const created = await createTable(context, cluster, input, task);
  const { targetId } = created;
  const truncatedAt = (await truncationTimes(cluster)).get(targetId) ?? 0;
  const now = await clusterTime(cluster);

  const files = new LoadedFiles(folder, plan, targetId, truncatedAt);
  const warnings = [...created.warnings, ...(await files.begin(input, cluster, now))];
  const before = await folder.read<ImportStart>(paths.start(targetId));
  if (!before || truncatedAt > before.startedAt || (input.reload && !before.isReload)) {
    if (before) await folder.remove((await folder.list(paths.parts(targetId))).map(({ path }) => path));
    await folder.overwrite<ImportStart>(paths.start(targetId), { startedAt: now, isReload: input.reload ?? false });
  }

  if (BigInt(plan.writeTime) / 1000n > now + 60_000)
    warnings.push(
      "write.timestamp is in the future. Until then, the application's writes and deletes of these rows have no effect.",
    );
  if (input.allowStale && !input.table.isBackfill) warnings.push(...staleWarnings(plan.table, plan.mapping));
  return { targetId, ...(created.hasIndexes && { hasIndexes: true }), ...(warnings.length > 0 && { warnings }) };
}

async function createTable(
  { folder, paths, plan }: ImportContext,
  cluster: Cluster,
  input: PlannedImportInput,
  task: Task,
): Promise<Required<CreatedTarget>> {
  const readTarget = (): Promise<TargetPlan> => planTarget(cluster, input.job, input.table, plan.table);
  const before = await readTarget();
  const dropped = before.existing
    ? await droppedColumnProblems(cluster, plan.table, before.mapping, BigInt(plan.writeTime))
    : [];
  const certain = dropped.find(({ isCertain }) => isCertain);
  if (certain) throw new RefusedError(certain.message);
  // A cutover creates the indexes itself.
  const copiesObjects = plan.table.cassandra !== undefined && !input.table.isBackfill;
  const wantsIndexes = copiesObjects && (plan.table.cassandra?.schemaObjects?.indexes.length ?? 0) > 0;
  // Written first, since a retry finds the table and cannot tell who created it.
  if (wantsIndexes && !before.existing) await folder.commit(paths.tableAbsent, {});
  await task.waitFor(changeSchema(cluster, before.cql, { isFromJob: true }));
  const { mapping, existing } = before.existing ? before : await readTarget();
  if (!existing) throw new TransientError(`${cqlTable(mapping)} was created, but not every node has it yet.`);
  if (planIdOf(plan.table, input.table, mapping) !== input.planId) {
    throw new RefusedError(`${cqlTable(mapping)} changed while the import was being planned. Run the command again.`);
  }
  const targetId = targetIdOf(existing);
  const state = await folder.once<TargetState>(paths.target(targetId), async () => ({
    wasEmpty: await task.waitFor(isKnownEmpty(cluster, mapping, task)),
  }));
  await folder.commit(initialTargetPath(targetId), state);
  await markCurrent(folder, input, targetId);
  if (wantsIndexes && (await folder.exists(paths.tableAbsent))) await folder.commit(createdPath(targetId), {});
  const objects = copiesObjects
    ? await planTargetObjects(cluster, folder, { layout: plan.table, mapping, targetId })
    : undefined;
  const warnings = [...dropped.map(({ message }) => message), ...(objects?.warnings ?? [])];
  return { targetId, hasIndexes: objects?.hasIndexes ?? false, warnings };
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
