import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { parseCqlType, type UserTypeDefinition } from '../../../model/cql/cql-type';
import { type ColumnRole, ROLE_ORDER, type TableSchema } from '../../../model/cql/table-schema';
import { RefusedError } from '../../../model/errors/errors';
import { type Cell, splitCells } from '../../../model/values/elements';
import type { CqlSession } from './cql-session';
import { selectAll, selectFirst } from './select';
import { whereEquals } from './statements';

/** A table's columns, without its options. It asks the server, since the client may have its own metadata off. */
export async function describeColumns(session: CqlSession, name: TableName): Promise<TableSchema> {
  const rows = await selectAll(session, {
    table: { keyspace: 'system_schema', table: 'columns' },
    selectors: ['column_name', 'type', 'kind', 'clustering_order', 'position'],
    where: { query: 'WHERE keyspace_name = ? AND table_name = ?', params: [name.keyspace, name.table] },
  });
  if (rows.length === 0) throw new RefusedError(`The table ${cqlTable(name)} does not exist. Check its name.`);
  const userTypes = await userTypesIn(session, name.keyspace);
  const columns = rows
    .sort((a, b) => (a[4]?.readInt32BE() ?? 0) - (b[4]?.readInt32BE() ?? 0))
    .map(([column, type, kind, order]) => ({
      name: String(column),
      type: parseCqlType(String(type), userTypes),
      role: String(kind).replace('partition_key', 'partition') as ColumnRole,
      descending: String(order) === 'desc',
    }))
    .sort((a, b) => ROLE_ORDER.indexOf(a.role) - ROLE_ORDER.indexOf(b.role));
  return { ...name, columns, options: {} };
}

export async function defaultTtlOf(session: CqlSession, name: TableName): Promise<number> {
  const [seconds] = await selectFirst(session, {
    table: { keyspace: 'system_schema', table: 'tables' },
    selectors: ['default_time_to_live'],
    where: { query: 'WHERE keyspace_name = ? AND table_name = ?', params: [name.keyspace, name.table] },
  });
  return seconds?.readInt32BE() ?? 0;
}

async function userTypesIn(session: CqlSession, keyspace: string): Promise<UserTypeDefinition[]> {
  const rows = await selectAll(session, {
    table: { keyspace: 'system_schema', table: 'types' },
    selectors: ['type_name', 'field_names', 'field_types'],
    where: whereEquals({ keyspace_name: keyspace }),
  });
  const texts = (list: Cell | undefined): string[] => (list ? splitCells(list, 4).map(String) : []);
  return rows.map(([name, fieldNames, fieldTypes]) => ({
    name: String(name),
    fields: texts(fieldNames).map((field, index) => ({ name: field, type: texts(fieldTypes)[index] ?? '' })),
  }));
}
