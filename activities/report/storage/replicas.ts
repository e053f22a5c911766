import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { readReplication } from '../../../connectors/cassandra/cql/schema';
import type { OptionValue } from '../../../model/cql/table-schema';
import type { JobRef } from '../../../model/job/job';
import { sumOf } from '../../../model/text/counts';
import { replicationOf } from '../../import/target-plan';
import type { Replicas } from './impact';

const DEFAULT_REPLICATION = { replication_factor: 3 };

/** The keyspace's replica count. If it does not exist, the count that the job would create it with. */
export async function replicasOf(cluster: Cluster | undefined, job: JobRef, keyspace: string): Promise<Replicas> {
  if (!cluster) return { count: copiesIn(job.replication ?? DEFAULT_REPLICATION, 1), measured: false };
  const found = await readReplication(cluster, keyspace);
  const datacenters = new Set(cluster.client.hosts.values().map(({ datacenter }) => datacenter)).size;
  return { count: copiesIn(found ?? replicationOf(cluster, job), datacenters), measured: Boolean(found) };
}

/** With NetworkTopologyStrategy, `replication_factor` applies to each datacenter that is not named. */
export function copiesIn(replication: Readonly<Record<string, OptionValue>>, datacenters: number): number {
  const { class: strategy, replication_factor: factor = 0, ...named } = replication;
  const copies = (value: OptionValue): number => Number.parseInt(String(value), 10) || 0;
  const unnamed = String(strategy).endsWith('SimpleStrategy')
    ? 1
    : Math.max(0, datacenters - Object.keys(named).length);
  return Math.max(1, sumOf(Object.values(named), copies) + unnamed * copies(factor));
}
