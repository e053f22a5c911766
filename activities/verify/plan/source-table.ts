/** The Cassandra table that an export came from, and how its key maps to the target. */

import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { type LiveTable, readTableSchema } from '../../../connectors/cassandra/cql/schema';
import { cqlTable, parseTableName } from '../../../model/cql/cql-names';
import { type CqlType, parseCqlType, sameEncoding } from '../../../model/cql/cql-type';
import { type CqlColumn, withRole } from '../../../model/cql/table-schema';
import { RefusedError } from '../../../model/errors/errors';
import type { JobRef } from '../../../model/job/job';
import type { StagedTable } from '../../../model/manifest/manifest';
import type { Connections } from '../../context/connections';
import type { ImportPlan } from '../../records/import-records';

export interface LiveSourceTable {
  readonly cluster: Cluster;
  readonly schema: LiveTable;
  /** The source's columns, in the staged table's order. */
  readonly columns: readonly CqlColumn[];
}

/** The Cassandra table that was exported, if this worker knows its cluster and the export has all of its key. */
export async function liveTableOf(
  connections: Connections,
  job: JobRef,
  table: StagedTable,
): Promise<LiveSourceTable | undefined> {
  if (!table.cassandra || !table.primaryKey || table.from === undefined) return undefined;
  const cluster = await connections.sourceCluster(job);
  if (!cluster) return undefined;
  const name = parseTableName(table.from, 'from');
  const schema = await readTableSchema(cluster, name);
  const columns = table.columns.flatMap(({ sourceName }, staged) =>
    (schema?.columns ?? []).filter(
      (column) => column.name === sourceName && sameEncoding(column.type, stagedCqlType(table, staged)),
    ),
  );
  if (schema && columns.length === table.columns.length) return { cluster, schema, columns };
  throw new RefusedError(`${cqlTable(name)} was dropped, or no longer has the columns that were exported.`);
}

/** For a verification whose plan, perhaps made by another worker, has a live source. */
export async function requireLiveTable(
  connections: Connections,
  job: JobRef,
  table: StagedTable,
): Promise<LiveSourceTable> {
  const live = await liveTableOf(connections, job, table);
  if (live) return live;
  throw new RefusedError(`this worker has no connection ${job.source}. Give all workers the same connections.`);
}

export function stagedCqlType({ columns, cassandra }: StagedTable, staged: number): CqlType {
  return parseCqlType(columns[staged]?.cqlType ?? '', cassandra?.userTypes);
}

/** The indexes of the source's primary key columns among the staged columns. */
export function sourceKeyIndexes({ primaryKey = [], columns }: StagedTable): number[] {
  return primaryKey.map((name) => columns.findIndex((column) => column.name === name));
}

/** Whether the target has the same partition key as its Cassandra source. */
export function keepsPartitions({ table, mapping }: Pick<ImportPlan, 'table' | 'mapping'>): boolean {
  const before = sourceKeyIndexes(table).slice(0, table.cassandra?.partitionKeyLength);
  const after = withRole(mapping.columns, 'partition').map(({ origin }) => ('staged' in origin ? origin.staged : -1));
  return table.cassandra !== undefined && before.length === after.length && before.every((at) => after.includes(at));
}
