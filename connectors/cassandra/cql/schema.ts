import type { TableName } from '../../../model/cql/cql-names';
import { parseCqlType, type UserTypeDefinition } from '../../../model/cql/cql-type';
import {
  type ColumnRole,
  type CqlColumn,
  type CqlOptions,
  ROLE_ORDER,
  type TableSchema,
} from '../../../model/cql/table-schema';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import type { Cluster } from '../cluster/cluster';

export interface LiveTable extends TableSchema {
  /** Changes when the table is dropped and made again. */
  readonly id: string;
}

const ROLES: Readonly<Record<string, ColumnRole>> = {
  partition_key: 'partition',
  clustering: 'clustering',
  regular: 'regular',
  static: 'static',
};

/** The options that every version from 3.11 to 5.0 takes. */
const PORTABLE_OPTIONS = [
  'bloom_filter_fp_chance',
  'caching',
  'comment',
  'compaction',
  'compression',
  'crc_check_chance',
  'default_time_to_live',
  'gc_grace_seconds',
  'max_index_interval',
  'memtable_flush_period_in_ms',
  'min_index_interval',
  'speculative_retry',
];

export async function keyspaceExists(cluster: Cluster, keyspace: string): Promise<boolean> {
  return (
    (await cluster.query('SELECT keyspace_name FROM system_schema.keyspaces WHERE keyspace_name = ?', [keyspace]))
      .length > 0
  );
}

export async function tableNames(cluster: Cluster, keyspace: string): Promise<string[]> {
  const rows = await cluster.query('SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?', [keyspace]);
  return rows.map((row) => String(row.table_name));
}

export async function readUserTypes(cluster: Cluster, keyspace: string): Promise<UserTypeDefinition[]> {
  const rows = await cluster.query(
    'SELECT type_name, field_names, field_types FROM system_schema.types WHERE keyspace_name = ?',
    [keyspace],
  );
  return rows.map((row) => ({
    name: row.type_name,
    fields: (row.field_names as string[]).map((name, index) => ({ name, type: row.field_types[index] })),
  }));
}

export async function readTableSchema(
  cluster: Cluster,
  { keyspace, table }: TableName,
): Promise<LiveTable | undefined> {
  const select = (view: string): ReturnType<Cluster['query']> =>
    cluster.query(`SELECT * FROM system_schema.${view} WHERE keyspace_name = ? AND table_name = ?`, [keyspace, table]);
  const [[settings], rows, userTypes] = await Promise.all([
    select('tables'),
    select('columns'),
    readUserTypes(cluster, keyspace),
  ]);
  if (!settings) return undefined;
  const columns = rows
    .sort((a, b) => a.position - b.position)
    .map((row): CqlColumn => {
      try {
        const type = parseCqlType(row.type, userTypes);
        return {
          name: row.column_name,
          type,
          role: ROLES[row.kind] ?? 'regular',
          descending: row.clustering_order === 'desc',
        };
      } catch (error) {
        throw new RefusedError(
          `${keyspace}.${table} has the column ${row.column_name}, whose type is not supported: ${messageOf(error)}`,
        );
      }
    })
    .sort((a, b) => ROLE_ORDER.indexOf(a.role) - ROLE_ORDER.indexOf(b.role));
  const options: CqlOptions = Object.fromEntries(
    PORTABLE_OPTIONS.flatMap((name) => (settings[name] == null ? [] : [[name, settings[name]]])),
  );
  return { keyspace, table, id: String(settings.id), columns, options };
}

/** When each column was last dropped, in microseconds. Cells that are no newer stay hidden if it is added again. */
export async function readDroppedColumns(
  cluster: Cluster,
  { keyspace, table }: TableName,
): Promise<Map<string, bigint>> {
  const rows = await cluster.query(
    'SELECT column_name, toUnixTimestamp(dropped_time) AS ms FROM system_schema.dropped_columns WHERE keyspace_name = ? AND table_name = ?',
    [keyspace, table],
  );
  return new Map(rows.map((row) => [row.column_name, BigInt(String(row.ms)) * 1000n]));
}
