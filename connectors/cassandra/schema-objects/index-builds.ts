import type { Host } from 'cassandra-driver';
import type { Cluster } from '../cluster/cluster';

/** A node that cannot yet answer queries from some indexes. */
export interface UnbuiltIndexes {
  readonly node: string;
  readonly datacenter: string;
  readonly names: readonly string[];
  /**
   * `idle`: it is building no index. That is brief before a build starts, and permanent after one has failed. A node
   * before 4.0 does not report this, and counts as `building`.
   */
  readonly state: 'building' | 'idle' | 'unreachable';
}

/** Asks every node of every datacenter, since each builds its own part. Empty once all have built all. */
export async function unbuiltIndexes(
  cluster: Cluster,
  keyspace: string,
  names: readonly string[],
): Promise<UnbuiltIndexes[]> {
  if (names.length === 0) return [];
  const answers = await Promise.all(
    cluster.client.hosts.values().map((host) => unbuiltOn(cluster, host, keyspace, names)),
  );
  return answers.filter((answer) => answer.names.length > 0);
}

async function unbuiltOn(
  cluster: Cluster,
  host: Host,
  keyspace: string,
  names: readonly string[],
): Promise<UnbuiltIndexes> {
  const texts = async (cql: string, ...values: string[]): Promise<string[]> =>
    (await cluster.queryNode(host, cql, ...values)).map(String);
  const node = { node: host.address, datacenter: host.datacenter };
  // This table's `table_name` holds the keyspace.
  const built = await texts('SELECT index_name FROM system."IndexInfo" WHERE table_name = ?', keyspace).catch(() => {});
  if (!built) return { ...node, names, state: 'unreachable' };
  const unbuilt = names.filter((name) => !built.includes(name));
  const tasks = unbuilt.length > 0 && (await texts('SELECT kind FROM system_views.sstable_tasks').catch(() => {}));
  const isIdle = tasks && !tasks.some((kind) => /index build|flush/i.test(kind));
  return { ...node, names: unbuilt, state: isIdle ? 'idle' : 'building' };
}
