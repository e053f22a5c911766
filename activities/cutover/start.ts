import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import { keyspaceExists, readReplication } from '../../connectors/cassandra/cql/schema';
import { createKeyspaceCql } from '../../model/cql/table-schema';
import { runningIdentity } from '../../model/cutover/define';
import { HISTORY_IN_STATUS } from '../../model/cutover/history';
import { parseCutoverJob } from '../../model/cutover/parse';
import type { Task } from '../../model/task/task';
import type { CutoverInput, CutoverSteps } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import { replicationOf } from '../import/target-plan';
import { backfillLevels } from './consistency';
import { withControl } from './context';
import { definitionOf } from './control/set-up';
import { readHistory } from './history';
import { recordWithdrawal } from './progress';

export async function prepareCutover(
  connections: Connections,
  { document }: { readonly document: unknown },
  task: Task,
): ReturnType<CutoverSteps['prepareCutover']> {
  const job = parseCutoverJob(document);
  const store = await connections.staging(job);
  await task.waitFor(store.check());
  const history = (await task.waitFor(readHistory(store, job.name))).slice(-HISTORY_IN_STATUS);
  return withControl(connections, job, async (control, cluster) => {
    const hasStarted = (await control.find()) !== undefined;
    // A table that cannot be mirrored is refused now, and not after hours of analysis.
    if (!hasStarted) await definitionOf(cluster, job);
    return { job, identity: runningIdentity(job), hasStarted, history, levels: backfillLevels(cluster, job) };
  });
}

export function setUpCutover(connections: Connections, { job }: CutoverInput, task: Task): Promise<void> {
  const settingUp = withControl(connections, job, async (control, cluster) => {
    const { keyspace } = job.to;
    if (!(await control.find()) && !(await keyspaceExists(cluster, keyspace))) {
      const replication = job.replication
        ? replicationOf(cluster, job)
        : ((await readReplication(cluster, job.from.keyspace)) ?? {});
      await changeSchema(cluster, [createKeyspaceCql(keyspace, replication)]);
    }
    await control.setUp(job);
  });
  return task.waitFor(settingUp);
}

export async function withdrawCutover(connections: Connections, { job }: CutoverInput, task: Task): Promise<void> {
  const record = await withControl(connections, job, (control) => control.find());
  if (record?.previous) await recordWithdrawal(connections, job);
  await task.waitFor(withControl(connections, job, (control) => control.abandon(job)));
}
