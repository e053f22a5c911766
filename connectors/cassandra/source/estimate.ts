import type { TableSchema } from '../../../model/cql/table-schema';
import { MIN_TOKEN } from '../../../model/hashing/murmur3';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { Cluster } from '../cluster/cluster';
import { evenRange } from '../cluster/ring';
import { selectorsOf, tokenSelector } from '../cql/statements';
import { PAGE_BYTES } from '../scan/page-sizer';
import { scanPages } from '../scan/scan-pages';
import { rowsOf } from '../wire/protocol';

const RING_SIZE = 2n ** 64n;
const SAMPLE_ROWS = 500;
/** With fewer partitions, a sample covers too little of the ring to extrapolate from. */
const MIN_SAMPLE_PARTITIONS = 20;

export interface Estimate {
  readonly rows: number;
  readonly bytes: number;
}

/** One node's estimates, which cover its own ranges and only flushed data, scaled to the whole ring. */
export async function serverEstimate(
  cluster: Cluster,
  { keyspace, table }: TableSchema,
): Promise<{ readonly partitions: number; readonly bytes: number } | undefined> {
  const ranges = await cluster.query(
    'SELECT range_start, range_end, partitions_count, mean_partition_size FROM system.size_estimates WHERE keyspace_name = ? AND table_name = ?',
    [keyspace, table],
  );
  let [share, partitions, bytes] = [0, 0, 0];
  for (const range of ranges) {
    const width = BigInt.asUintN(64, BigInt(range.range_end) - BigInt(range.range_start)) || RING_SIZE;
    share += Number(width) / Number(RING_SIZE);
    partitions += Number(range.partitions_count);
    bytes += Number(range.partitions_count) * Number(range.mean_partition_size);
  }
  return bytes > 0 ? { partitions: Math.round(partitions / share), bytes: Math.round(bytes / share) } : undefined;
}

/** The server's estimates have no row count and can be minutes old, so the first rows of the ring are sampled. */
export async function estimateTable(
  cluster: Cluster,
  table: TableSchema,
  consistency: Consistency | undefined,
  task: Task,
): Promise<Estimate | undefined> {
  const selectors = [tokenSelector(table), ...selectorsOf(table.columns)];
  const request = { table, selectors, range: evenRange(0, 1), consistency, pageSize: SAMPLE_ROWS };
  const tokens = new Set<bigint>();
  let [rows, bytes] = [0, 0];
  for await (const page of scanPages(cluster, request, task)) {
    for (const [token] of rowsOf(page)) tokens.add(token?.readBigInt64BE() ?? MIN_TOKEN);
    rows += page.rowCount;
    bytes += page.cells.length;
    if (!page.position) return { rows, bytes };
    if (rows >= SAMPLE_ROWS || bytes >= PAGE_BYTES) break;
  }
  if (tokens.size >= MIN_SAMPLE_PARTITIONS) {
    const share = Number(([...tokens].at(-1) ?? 0n) - MIN_TOKEN) / Number(RING_SIZE);
    return { rows: Math.round(rows / share), bytes: Math.round(bytes / share) };
  }
  const server = await serverEstimate(cluster, table);
  return (
    server && { rows: Math.max(server.partitions, Math.round((server.bytes * rows) / bytes)), bytes: server.bytes }
  );
}
