import type { Cluster } from '../cluster/cluster';
import { isTransient } from '../cql/errors';

export interface WriteLimits {
  /** Past either of these, a batch over several partitions makes the server log a warning. */
  readonly batchWarnBytes: number;
  readonly batchWarnPartitions: number;
  /** The largest write to one partition. */
  readonly mutationBytes: number;
}

const UNITS: Readonly<Record<string, number>> = { B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };
const cache = new WeakMap<Cluster, WriteLimits>();

/** The server's limits, or Cassandra's defaults if it has no system_views.settings or the user may not read that. */
export async function writeLimits(cluster: Cluster): Promise<WriteLimits> {
  const cached = cache.get(cluster);
  if (cached) return cached;
  const rows = await cluster.query('SELECT name, value FROM system_views.settings').catch((error: unknown) => {
    if (isTransient(error)) throw error;
    return [];
  });
  const settings = new Map<string, string>(rows.map((row) => [row.name, row.value]));
  const size = (name: string, oldName: string, oldUnit: number, fallback: number): number => {
    const [, digits, unit = ''] = /^(\d+)(\w+)$/.exec(settings.get(name) ?? '') ?? [];
    return Number(digits) * (UNITS[unit] ?? 0) || Number(settings.get(oldName)) * oldUnit || fallback;
  };
  const limits = {
    batchWarnBytes: size('batch_size_warn_threshold', 'batch_size_warn_threshold_in_kb', 2 ** 10, 5 << 10),
    batchWarnPartitions: Number(settings.get('unlogged_batch_across_partitions_warn_threshold')) || 10,
    mutationBytes: Math.min(
      size('max_mutation_size', 'max_mutation_size_in_kb', 2 ** 10, 16 << 20),
      size('native_transport_max_frame_size', 'native_transport_max_frame_size_in_mb', 2 ** 20, 16 << 20),
    ),
  };
  cache.set(cluster, limits);
  return limits;
}
