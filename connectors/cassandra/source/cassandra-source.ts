import { cqlTable } from '../../../model/cql/cql-names';
import { RefusedError } from '../../../model/errors/errors';
import type { ListedTable } from '../../../model/job/table-names';
import type { Task } from '../../../model/task/task';
import { foldName } from '../../../model/text/names';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest, DescribeRequest, Source, Split, TableRequest } from '../../source/source';
import type { Cluster } from '../cluster/cluster';
import { tableNames } from '../cql/schema';
import { type CassandraDetail, type CassandraTable, describeTable } from './describe';
import { estimateTable, serverEstimate } from './estimate';
import { readChunk } from './read';
import { splitPartitions, splitRing, type TokenChunk } from './split';

/** Cassandra has no snapshots to read from, and needs none: each cell carries its own write time. */
export class CassandraSource implements Source<CassandraDetail, TokenChunk> {
  readonly engine = 'cassandra';

  constructor(private readonly cluster: Cluster) {}

  async check(): Promise<void> {
    await this.cluster.query('SELECT release_version FROM system.local');
  }

  async list(wildcard: string): Promise<ListedTable[]> {
    const [keyspace = ''] = foldName(wildcard, 'lower');
    // A cutover keeps its state in tables of that prefix.
    const tables = (await tableNames(this.cluster, keyspace)).filter((table) => !table.startsWith('cassferry_'));
    if (tables.length === 0)
      throw new RefusedError(
        `connections.${this.cluster.config.name} has no table in ${wildcard}. Check the keyspace's name.`,
      );
    return tables.map((table) => ({ name: table, from: cqlTable({ keyspace, table }) }));
  }

  async describe({ spec }: DescribeRequest, task: Task): Promise<CassandraTable> {
    const table = await describeTable(this.cluster, spec, task);
    // No estimate says how many rows pass a filter.
    if (spec.filter !== undefined) return table;
    const estimate = await estimateTable(this.cluster, table.detail.schema, spec.read?.consistency, task);
    return { ...table, estimatedRows: estimate?.rows };
  }

  async split({ spec, table: { detail } }: TableRequest<CassandraDetail>, task: Task): Promise<Split<TokenChunk>> {
    if (detail.pushdown.tokens) return splitPartitions(detail.pushdown.tokens);
    const estimate = spec.split?.chunks
      ? undefined
      : await estimateTable(this.cluster, detail.schema, spec.read?.consistency, task);
    return splitRing(spec, estimate, this.cluster.nodes.length);
  }

  read(request: ChunkRequest<CassandraDetail, TokenChunk>, sink: ChunkSink, task: Task): Promise<void> {
    return readChunk(this.cluster, request, sink, task);
  }

  async size({ detail }: CassandraTable): Promise<{ bytes: number; measured: boolean } | undefined> {
    const estimate = await serverEstimate(this.cluster, detail.schema);
    return estimate && { bytes: estimate.bytes, measured: false };
  }

  /** The cluster is shared with the connection's other roles. */
  async close(): Promise<void> {}
}
