import { clusterTime } from '../../connectors/cassandra/server-clock';
import { truncationTimes } from '../../connectors/cassandra/truncation';
import { holdLease } from '../../connectors/staging/lease';
import type { Task } from '../../model/task/task';
import type { CreatedTarget, PlannedStep } from '../../model/workflow/steps';
import type { Connections } from '../context/connections';
import { createTarget } from './create-target';
import { LoadedFiles } from './loaded-files';
import { staleWarnings } from './plan-import';
import { type ImportStart, planContext } from './records';

/** Creates the target where it is absent, and settles what this import has to write into it. */
export async function openTarget(connections: Connections, step: PlannedStep, task: Task): Promise<CreatedTarget> {
  const { folder, records, plan } = await planContext(connections, step);
  await holdLease(folder, task);
  const created = await createTarget(connections, step, task);
  const { targetId } = created;
  const cluster = await connections.target(step.job);
  const truncatedAt = (await truncationTimes(cluster)).get(targetId) ?? 0;
  const now = await clusterTime(cluster);

  const files = new LoadedFiles(folder, plan, targetId, truncatedAt);
  const warnings = [...(created.warnings ?? []), ...(await files.begin(step, cluster, now))];
  const before = await folder.read<ImportStart>(records.start(targetId));
  if (!before || truncatedAt > before.startedAt || (step.reload && !before.isReload)) {
    if (before) await folder.remove((await folder.list(records.parts(targetId))).map(({ path }) => path));
    const start: ImportStart = { startedAt: now, isReload: step.reload ?? false };
    await folder.write(records.start(targetId), Buffer.from(JSON.stringify(start)));
  }

  if (BigInt(plan.writeTime) / 1000n > now + 60_000)
    warnings.push(
      "write.timestamp is in the future. Until then, the application's writes and deletes of these rows have no effect.",
    );
  if (step.allowStale && !step.table.isBackfill) warnings.push(...staleWarnings(plan.table, plan.mapping));
  return { ...created, ...(warnings.length > 0 && { warnings }) };
}
