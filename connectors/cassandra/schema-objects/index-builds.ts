import type { Host } from 'cassandra-driver';
import type { Cluster } from '../cluster/cluster';
import { rowsOf } from '../wire/protocol';

/** A node that cannot yet answer queries from some indexes. */
export interface UnbuiltIndexes {
  readonly node: string;
  readonly datacenter: string;
  readonly names: readonly string[];
  /**
   * `idle`: it is building no index at all. That lasts a moment before a build, and for ever after one has failed.
   * A node before 4.0 does not show that, and counts as `building`.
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
  const answers = await Promise.all(cluster.client.hosts.values().map((host) => ask(cluster, host, keyspace, names)));
  return answers.filter((answer) => answer.names.length > 0);
}

async function ask(cluster: Cluster, host: Host, keyspace: string, names: readonly string[]): Promise<UnbuiltIndexes> {
  const wire = cluster.sessionOnNode(host);
  const texts = async (cql: string, ...values: string[]): Promise<string[]> => {
    const bound = values.map((value) => Buffer.from(value));
    return rowsOf(await wire.execute(await wire.prepare(cql), bound, { consistency: 'ONE' })).map(String);
  };
  const node = { node: host.address, datacenter: host.datacenter };
  // This table's `table_name` holds the keyspace.
  const built = await texts('SELECT index_name FROM system."IndexInfo" WHERE table_name = ?', keyspace).catch(() => {});
  if (!built) return { ...node, names, state: 'unreachable' };
  const unbuilt = names.filter((name) => !built.includes(name));
  const tasks = unbuilt.length > 0 && (await texts('SELECT kind FROM system_views.sstable_tasks').catch(() => {}));
  const isIdle = tasks && !tasks.some((kind) => /index build|flush/i.test(kind));
  return { ...node, names: unbuilt, state: isIdle ? 'idle' : 'building' };
}
