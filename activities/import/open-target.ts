import { clusterTime } from '../../connectors/cassandra/cluster/server-clock';
import { truncationTimes } from '../../connectors/cassandra/cluster/truncation';
import type { Task } from '../../model/task/task';
import type { CreatedTarget, PlannedImportInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import { type ImportStart, importContext } from '../records/import-records';
import { ensureLease } from '../records/job-lease';
import { createTable } from './create-table';
import { LoadedFiles } from './loaded-files';
import { staleWarnings } from './stale-export';

/** Creates the target where it is absent, and decides what this import must write. */
export async function openTarget(
  connections: Connections,
  step: PlannedImportInput,
  task: Task,
): Promise<CreatedTarget> {
  const { folder, paths, plan } = await importContext(connections, step);
  await ensureLease(folder, task);
  const created = await createTable(connections, step, task);
  const { targetId } = created;
  const cluster = await connections.target(step.job);
  const truncatedAt = (await truncationTimes(cluster)).get(targetId) ?? 0;
  const now = await clusterTime(cluster);

  const files = new LoadedFiles(folder, plan, targetId, truncatedAt);
  const warnings = [...(created.warnings ?? []), ...(await files.begin(step, cluster, now))];
  const before = await folder.read<ImportStart>(paths.start(targetId));
  if (!before || truncatedAt > before.startedAt || (step.reload && !before.isReload)) {
    if (before) await folder.remove((await folder.list(paths.parts(targetId))).map(({ path }) => path));
    const start: ImportStart = { startedAt: now, isReload: step.reload ?? false };
    await folder.write(paths.start(targetId), Buffer.from(JSON.stringify(start)));
  }

  if (BigInt(plan.writeTime) / 1000n > now + 60_000)
    warnings.push(
      "write.timestamp is in the future. Until then, the application's writes and deletes of these rows have no effect.",
    );
  if (step.allowStale && !step.table.isBackfill) warnings.push(...staleWarnings(plan.table, plan.mapping));
  return { ...created, ...(warnings.length > 0 && { warnings }) };
}
