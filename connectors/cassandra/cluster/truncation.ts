import { isTransient } from '../cql/errors';
import type { Cluster } from './cluster';

/** When each table was last truncated, in milliseconds, according to one node. Keys are table IDs without dashes. */
export async function truncationTimes(cluster: Cluster): Promise<Map<string, number>> {
  // Other servers that speak CQL lack the column.
  const [row] = await cluster
    .query('SELECT truncated_at FROM system.local')
    .catch((error: unknown) => (isTransient(error) ? Promise.reject(error) : []));
  // A position in the commit log comes before the time.
  return new Map(
    Object.entries<Buffer>(row?.truncated_at ?? {}).map(([id, record]) => [
      id.replaceAll('-', ''),
      Number(record.readBigInt64BE(record.length - 8)),
    ]),
  );
}
