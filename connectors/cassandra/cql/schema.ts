import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { parseCqlType, type UserTypeDefinition } from '../../../model/cql/cql-type';
import { type ColumnRole, type CqlColumn, ROLE_ORDER, type TableSchema } from '../../../model/cql/table-schema';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import { readSystemSchema, type SchemaSource } from './system-schema';

export interface LiveTable extends TableSchema {
  /** Changes when the table is dropped and created again. */
  readonly id: string;
}

const ROLES: Readonly<Record<string, ColumnRole>> = {
  partition_key: 'partition',
  clustering: 'clustering',
  static: 'static',
};

/** The options that every version from 3.11 to 5.0 accepts. */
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

/** Undefined where the keyspace does not exist. */
export async function readReplication(
  source: SchemaSource,
  keyspace: string,
): Promise<Readonly<Record<string, string>> | undefined> {
  return (await readSystemSchema(source, 'keyspaces', { keyspace }))[0]?.replication;
}

export async function keyspaceExists(source: SchemaSource, keyspace: string): Promise<boolean> {
  return (await readReplication(source, keyspace)) !== undefined;
}

export async function tableNames(source: SchemaSource, keyspace: string): Promise<string[]> {
  return (await readSystemSchema(source, 'tables', { keyspace })).map((row) => row.table_name);
}

export async function readUserTypes(source: SchemaSource, keyspace: string): Promise<UserTypeDefinition[]> {
  return (await readSystemSchema(source, 'types', { keyspace })).map((row) => ({
    name: row.type_name,
    fields: row.field_names.map((name, index) => ({ name, type: row.field_types[index] ?? '' })),
  }));
}

export async function readTableSchema(source: SchemaSource, name: TableName): Promise<LiveTable | undefined> {
  const [[row], columns] = await Promise.all([readSystemSchema(source, 'tables', name), readColumns(source, name)]);
  if (!row) return undefined;
  const options = PORTABLE_OPTIONS.flatMap((option) => (row[option] == null ? [] : [[option, row[option]]]));
  return { keyspace: name.keyspace, table: name.table, id: row.id, columns, options: Object.fromEntries(options) };
}

/** A table that must exist, without its options. */
export async function describeColumns(source: SchemaSource, name: TableName): Promise<TableSchema> {
  const columns = await readColumns(source, name);
  if (columns.length === 0) throw new RefusedError(`The table ${cqlTable(name)} does not exist. Check its name.`);
  return { ...name, columns, options: {} };
}

export async function defaultTtlOf(source: SchemaSource, name: TableName): Promise<number> {
  return Number((await readSystemSchema(source, 'tables', name))[0]?.default_time_to_live ?? 0);
}

/** When each column was last dropped, in microseconds. Cells that are no newer stay hidden if it is added again. */
export async function readDroppedColumns(source: SchemaSource, name: TableName): Promise<Map<string, bigint>> {
  const rows = await readSystemSchema(source, 'dropped_columns', name);
  return new Map(rows.map((row) => [row.column_name, BigInt(row.milliseconds) * 1000n]));
}

async function readColumns(source: SchemaSource, name: TableName): Promise<CqlColumn[]> {
  const [rows, userTypes] = await Promise.all([
    readSystemSchema(source, 'columns', name),
    readUserTypes(source, name.keyspace),
  ]);
  return rows
    .sort((a, b) => a.position - b.position)
    .map((row): CqlColumn => {
      try {
        return {
          name: row.column_name,
          type: parseCqlType(row.type, userTypes),
          role: ROLES[row.kind] ?? 'regular',
          descending: row.clustering_order === 'desc',
        };
      } catch (error) {
        throw new RefusedError(
          `${name.keyspace}.${name.table} has the column ${row.column_name}, whose type is not supported: ${messageOf(error)}`,
        );
      }
    })
    .sort((a, b) => ROLE_ORDER.indexOf(a.role) - ROLE_ORDER.indexOf(b.role));
}
