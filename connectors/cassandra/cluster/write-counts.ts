import type { TableName } from '../../../model/cql/cql-names';
import type { WriteCounts } from '../../../model/cutover/cluster-state';
import { isInvalid, isUnauthorized } from '../cql/errors';
import type { Cluster } from './cluster';

const QUERY = 'SELECT count FROM system_views.local_write_latency WHERE keyspace_name = ? AND table_name = ?';

/**
 * How many writes each node of each datacenter has applied to a table since it started, by the node's address. Unlike
 * a scan, this sees a delete of a row that is not there. Hints and read repair count too, and a restart resets it.
 */
export async function countWrites(
  cluster: Cluster,
  { keyspace, table }: TableName,
): Promise<{ writeCounts: WriteCounts; uncounted: Record<string, string> }> {
  const writeCounts: Record<string, string> = {};
  const uncounted: Record<string, string> = {};
  const hosts = cluster.client.hosts.values();
  const results = await Promise.allSettled(hosts.map((host) => cluster.queryNode(host, QUERY, keyspace, table)));
  for (const [index, { address }] of hosts.entries()) {
    const result = results[index];
    if (result?.status === 'fulfilled') writeCounts[address] = String(result.value[0]?.[0]?.readBigInt64BE() ?? 0);
    else uncounted[address] = causeOf(result?.reason);
  }
  return { writeCounts, uncounted };
}

function causeOf(error: unknown): string {
  if (isUnauthorized(error)) return 'the user may not read system_views.local_write_latency';
  return isInvalid(error) ? 'Cassandra counts writes only from version 4.0' : 'the node does not answer';
}
