/** Tables' sizes on disk, as `nodetool tablestats` gives them. */
import { z } from 'zod';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { hostsOf, nodetoolCommand, runNodetool } from '../../../connectors/cassandra/cluster/nodetool';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { cqlTable } from '../../../model/cql/cql-names';
import type { TableSchema } from '../../../model/cql/table-schema';
import { RefusedError } from '../../../model/errors/errors';
import { sumOf } from '../../../model/text/counts';
import type { NotMeasured } from '../inputs/not-measured';
import { compressionOf } from './compression';

const COMMAND_MS = 300_000;
const ATTEMPTS = 3;
/** A node keeps an offset of this size for each compressed chunk. */
const OFFSET_BYTES = 8;

const amount = z.coerce.number();
const statsSchema = z.object({
  space_used_live: amount,
  sstable_compression_ratio: amount,
  compression_metadata_off_heap_memory_used: amount.default(0),
  memtable_data_size: amount,
});

/** Bytes, over all nodes and so all replicas. */
export interface DiskUse {
  readonly compressed: number;
  readonly uncompressed: number;
  /** In memtables. It is not included in the other two. */
  readonly unflushed: number;
}

/** Keyed by `cqlTable`. It flushes the tables first, since rows in memtables have no size on disk. */
export async function diskUse(
  cluster: Cluster,
  tables: readonly TableSchema[],
  notMeasured: NotMeasured,
  signal: AbortSignal,
): Promise<Map<string, DiskUse>> {
  const hosts = hostsOf(cluster);
  const nodes = await mapInParallel(hosts, 4, async (host) => {
    const command = nodetoolCommand(cluster.config.nodetool ?? [], host, hosts.length);
    const run = (...words: string[]): Promise<string> =>
      runNodetool([...command, ...words], AbortSignal.any([signal, AbortSignal.timeout(COMMAND_MS)]));
    const flush = async (): Promise<void> => {
      for (const keyspace of new Set(tables.map((table) => table.keyspace)))
        await run('flush', keyspace, ...tables.filter((one) => one.keyspace === keyspace).map(({ table }) => table));
    };
    await notMeasured.attempt('nodetool could not flush the tables', flush);
    for (let attempt = 1; ; attempt++) {
      try {
        const names = tables.map(({ keyspace, table }) => `${keyspace}.${table}`);
        return parseTableStats(await run('tablestats', '-F', 'json', ...names), tables);
      } catch (error) {
        // tablestats visits every table of the node, and fails with this message if one is dropped meanwhile.
        if (attempt === ATTEMPTS || !String(error).includes('not initialized')) throw error;
      }
    }
  });
  return new Map(
    tables.map((table, index) => {
      const sum = (kind: keyof DiskUse): number => sumOf(nodes, (uses) => uses[index]?.[kind] ?? 0);
      const use = { compressed: sum('compressed'), uncompressed: sum('uncompressed'), unflushed: sum('unflushed') };
      return [cqlTable(table), use];
    }),
  );
}

/** Parses one node's output. A wrapper script or the JVM may print other lines around it. */
export function parseTableStats(output: string, tables: readonly TableSchema[]): DiskUse[] {
  let document: Record<string, { tables?: Record<string, unknown> } | undefined>;
  try {
    document = JSON.parse(output.slice(output.search(/^\{/m), output.lastIndexOf('}') + 1));
  } catch {
    throw new RefusedError('its output is not JSON');
  }
  return tables.map((table) => {
    const stats = statsSchema.safeParse(document[table.keyspace]?.tables?.[table.table]).data;
    if (!stats) throw new RefusedError(`its output has no sizes for ${cqlTable(table)}`);
    const { space_used_live: compressed, sstable_compression_ratio: ratio, memtable_data_size: unflushed } = stats;
    // The ratio is that of the data files alone, whose length before compression follows from their chunks.
    const chunks = stats.compression_metadata_off_heap_memory_used / OFFSET_BYTES;
    const data = Math.min(compressed / ratio, chunks * compressionOf(table).chunkBytes || Number.POSITIVE_INFINITY);
    return { compressed, uncompressed: ratio > 0 ? compressed + data * (1 - ratio) : compressed, unflushed };
  });
}
