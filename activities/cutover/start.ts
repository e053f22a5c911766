import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import { keyspaceExists, readReplication } from '../../connectors/cassandra/cql/schema';
import { createKeyspaceCql } from '../../model/cql/table-schema';
import { runningIdentity } from '../../model/cutover/define';
import { HISTORY_IN_STATUS } from '../../model/cutover/history';
import { parseCutoverJob } from '../../model/cutover/parse';
import { replicationOf } from '../import/target-plan';
import { backfillLevels } from './consistency';
import { type CutoverStep, withControl } from './context';
import { definitionOf } from './control/set-up';
import { readHistory } from './history';
import { recordWithdrawal } from './progress';

export const prepareCutover: CutoverStep<'prepareCutover'> = async (connections, { document }, task) => {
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
};

export const setUpCutover: CutoverStep<'claimTables'> = (connections, { job }, task) => {
  const settingUp = withControl(connections, job, async (control, cluster) => {
    const { keyspace } = job.to;
    if (!(await control.find()) && !(await keyspaceExists(cluster, keyspace))) {
      const replication = job.replication
        ? replicationOf(cluster, job)
        : ((await readReplication(cluster, job.from.keyspace)) ?? {});
      await changeSchema(cluster, [createKeyspaceCql(keyspace, replication)], { isFromJob: true });
    }
    await control.setUp();
  });
  return task.waitFor(settingUp);
};

export const withdrawCutover: CutoverStep<'withdrawCutover'> = async (connections, { job }, task) => {
  const record = await withControl(connections, job, (control) => control.find());
  if (record?.previous) await recordWithdrawal(connections, job);
  await task.waitFor(withControl(connections, job, (control) => control.abandon()));
};
