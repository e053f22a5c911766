import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { keyspaceExists, type LiveTable, readTableSchema, readUserTypes } from '../../connectors/cassandra/cql/schema';
import { parseTableName } from '../../model/cql/cql-names';
import { createKeyspaceCql, createTableCql, type OptionValue } from '../../model/cql/table-schema';
import type { JobRef, TableSpec } from '../../model/job/job';
import type { TableLayout } from '../../model/manifest/manifest';
import { mapTable, type TableMapping } from '../../model/mapping/mapping';

export interface TargetPlan {
  readonly mapping: TableMapping;
  readonly existing: LiveTable | undefined;
  /** The statements that create what is absent. */
  readonly cql: readonly string[];
}

/** Maps a staged table to the target's current schema. It writes nothing. */
export async function planTarget(
  cluster: Cluster,
  job: JobRef,
  spec: TableSpec,
  layout: TableLayout,
): Promise<TargetPlan> {
  const name = parseTableName(spec.to ?? '', 'to');
  const [existing, userTypes, hasKeyspace] = await Promise.all([
    readTableSchema(cluster, name),
    readUserTypes(cluster, name.keyspace),
    keyspaceExists(cluster, name.keyspace),
  ]);
  const mapping = mapTable(layout, spec, { table: existing, userTypes });
  const keyspace = hasKeyspace ? [] : [createKeyspaceCql(name.keyspace, replicationOf(cluster, job))];
  return { mapping, existing, cql: existing ? [] : [...keyspace, ...createTableCql(mapping)] };
}

export function replicationOf(cluster: Cluster, { replication }: JobRef): Record<string, OptionValue> {
  const nodes = new Map<string, number>();
  for (const { datacenter } of cluster.client.hosts.values()) nodes.set(datacenter, (nodes.get(datacenter) ?? 0) + 1);
  const defaults = Object.fromEntries([...nodes].map(([datacenter, count]) => [datacenter, Math.min(3, count)]));
  return { class: 'NetworkTopologyStrategy', ...(replication ?? defaults) };
}
