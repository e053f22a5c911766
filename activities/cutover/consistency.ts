/** The consistency levels of a cutover's copies. A write that they miss is lost when the old table is dropped. */

import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { hasSeveralDatacenters } from '../../connectors/cassandra/driver/driver-session';
import type { CopyConsistency, CutoverJob } from '../../model/cutover/job';
import type { Consistency } from '../../model/job/schema';

/** The job's own levels, raised where they would leave out a datacenter. */
export function backfillLevels(cluster: Cluster, { table }: CutoverJob): CopyConsistency {
  const raised = (level: Consistency = 'LOCAL_QUORUM'): Consistency =>
    level !== 'ALL' && hasSeveralDatacenters(cluster.client) ? 'EACH_QUORUM' : level;
  return { read: raised(table.read?.consistency), write: raised(table.write?.consistency) };
}

/** A gate is always checked at a quorum of each datacenter, or higher. */
export function gateLevels(cluster: Cluster, job: CutoverJob): CopyConsistency {
  const raised = (level: Consistency): Consistency =>
    level === 'ALL' || level === 'EACH_QUORUM' ? level : 'LOCAL_QUORUM';
  const { read, write } = backfillLevels(cluster, job);
  return { read: raised(read), write: raised(write) };
}

/** For the last reads of the old table: ALL, since a write may be on one replica only, unless a node is down. */
export async function lastReadLevels(cluster: Cluster, job: CutoverJob): Promise<CopyConsistency> {
  const answers = await Promise.allSettled(
    cluster.client.hosts.values().map((host) => cluster.queryNode(host, 'SELECT key FROM system.local')),
  );
  const levels = gateLevels(cluster, job);
  return answers.every(({ status }) => status === 'fulfilled') ? { ...levels, read: 'ALL' } : levels;
}
