import { cqlName, cqlTable, type TableName } from '../../../model/cql/cql-names';
import type { ExistingIndex } from '../../../model/schema-objects/indexes';
import type { SchemaObjects, ViewDefinition } from '../../../model/schema-objects/schema-objects';
import { quoteText } from '../../../model/text/names';
import type { Cluster } from '../cluster/cluster';
import { isTransient } from '../cql/errors';
import { readSystemSchema, type SystemSchema } from '../cql/system-schema';
import { readKeyspaceObjects, readUnusedTypes } from './keyspace-objects';

/** The options that came after 3.11, or that need a setting on the nodes, with their defaults. */
const OTHER_OPTIONS = {
  additional_write_policy: '99p',
  allow_auto_snapshot: true,
  cdc: false,
  incremental_backups: true,
  memtable: 'default',
  read_repair: 'BLOCKING',
};

export async function readSchemaObjects(cluster: Cluster, name: TableName): Promise<SchemaObjects> {
  const [objects, unusedTypes] = await Promise.all([
    readTableObjects(cluster, name),
    readUnusedTypes(cluster, name.keyspace),
  ]);
  return { ...objects, unusedTypes };
}

/** A table that does not exist has none. */
export async function readTableObjects(cluster: Cluster, name: TableName): Promise<Omit<SchemaObjects, 'unusedTypes'>> {
  const { keyspace, table } = name;
  const [[settings], indexes, triggers, masks, views, ofKeyspace] = await Promise.all([
    readSystemSchema(cluster, 'tables', name),
    readSystemSchema(cluster, 'indexes', name),
    readSystemSchema(cluster, 'triggers', name),
    cluster.majorVersion >= 5 ? readSystemSchema(cluster, 'column_masks', name) : [],
    readViews(cluster, name),
    readKeyspaceObjects(cluster, keyspace),
  ]);
  const resource = settings ? `TABLE ${cqlTable(name)}` : `KEYSPACE ${cqlName(keyspace)}`;
  const options = Object.entries(OTHER_OPTIONS)
    .filter(([name, defaultValue]) => (settings?.[name] ?? defaultValue) !== defaultValue)
    .map(([name]) => [name, settings?.[name]]);
  return {
    keyspace,
    table,
    indexes: indexes.map(indexOf).map(({ table: _table, ...index }) => index),
    views,
    triggers: triggers.map((row) => ({ name: row.trigger_name, className: row.options.class })),
    masks: masks.map((row) => ({ column: row.column_name, call: maskCall(row) })),
    grants: ofKeyspace ? await readGrants(cluster, resource) : [],
    options: Object.fromEntries(options),
    ...(ofKeyspace ?? { durableWrites: true, functions: [] }),
  };
}

export async function readKeyspaceIndexes(cluster: Cluster, keyspace: string): Promise<ExistingIndex[]> {
  return (await readSystemSchema(cluster, 'indexes', { keyspace })).map(indexOf);
}

function indexOf(row: SystemSchema['indexes']): ExistingIndex {
  const { target = '', class_name: className, ...options } = row.options ?? {};
  return { table: row.table_name, name: row.index_name, target, ...(className && { className }), options };
}

async function readViews(cluster: Cluster, { keyspace, table }: TableName): Promise<ViewDefinition[]> {
  const views = await readSystemSchema(cluster, 'views', { keyspace });
  const read = async (view: SystemSchema['views']): Promise<ViewDefinition> => {
    const columns = await readSystemSchema(cluster, 'columns', { keyspace, table: view.view_name });
    const ofKind = (kind: string): typeof columns =>
      columns.filter((column) => column.kind === kind).sort((a, b) => a.position - b.position);
    return {
      name: view.view_name,
      ...(!view.include_all_columns && { columns: columns.map((column) => column.column_name) }),
      where: view.where_clause,
      partitionKey: ofKind('partition_key').map((column) => column.column_name),
      clusteringKey: ofKind('clustering').map((column) => ({
        name: column.column_name,
        descending: column.clustering_order === 'desc',
      })),
    };
  };
  return Promise.all(views.filter((view) => view.base_table_name === table).map(read));
}

function maskCall(row: SystemSchema['column_masks']): string {
  const values = (row.function_argument_values ?? []).map((value, index) => {
    if (row.function_argument_nulls[index]) return 'null';
    return /^(text|varchar|ascii|date|time|timestamp|inet)$/.test(row.function_argument_types[index] ?? '')
      ? quoteText(value)
      : value;
  });
  const keyspace = row.function_keyspace === 'system' ? '' : `${cqlName(row.function_keyspace)}.`;
  return `${keyspace}${cqlName(row.function_name)}(${values.join(', ')})`;
}

/** The grants on the resource and on its keyspace. Undefined where the user may not list them. */
async function readGrants(cluster: Cluster, resource: string): Promise<SchemaObjects['grants']> {
  if (cluster.config.user === undefined) return [];
  try {
    const { rows = [] } = await cluster.client.execute(`LIST ALL PERMISSIONS ON ${resource}`);
    return rows.flatMap(({ role, permission, resource: listed }) => {
      const on = /^<(table|keyspace) /.exec(listed)?.[1];
      return on ? [{ role, permission, on: on === 'table' ? 'TABLE' : 'KEYSPACE' } as const] : [];
    });
  } catch (error) {
    if (hasNoAuthorizer(error)) return [];
    if (!isTransient(error)) return undefined;
    throw cluster.failure(error);
  }
}

/** Whether LIST PERMISSIONS failed because the cluster has no authorizer, and so allows everything. */
export function hasNoAuthorizer(error: unknown): boolean {
  return /anonymous|not supported/i.test(String(error));
}
