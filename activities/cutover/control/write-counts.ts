import type { Client } from 'cassandra-driver';
import type { TableName } from '../../../model/cql-names';

/**
 * How many writes each reachable node has applied to a table since it started, by the node's address. Unlike a scan,
 * this sees a delete of a row that is not there. Hints and read repair count too, and a restart resets it.
 */
export async function writeCounts(client: Client, { keyspace, table }: TableName): Promise<Record<string, string>> {
  await client.connect();
  const query = 'SELECT count FROM system_views.local_write_latency WHERE keyspace_name = ? AND table_name = ?';
  const reachable = client.hosts
    .values()
    .filter((host) => host.isUp() && client.getState().getOpenConnections(host) > 0);
  const counts = reachable.map(async (host) => {
    const result = await client.execute(query, [keyspace, table], { prepare: true, host });
    return [host.address, String(result.first()?.count ?? 0)] as const;
  });
  return Object.fromEntries(await Promise.all(counts));
}
