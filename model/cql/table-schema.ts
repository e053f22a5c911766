import { quoteText } from '../text/names';
import { cqlName, cqlTable, type TableName } from './cql-names';
import { type CqlType, formatCqlType, type UserTypeDefinition, userTypesOf } from './cql-type';

export type ColumnRole = 'partition' | 'clustering' | 'regular' | 'static';

export interface CqlColumn {
  readonly name: string;
  readonly type: CqlType;
  readonly role: ColumnRole;
  readonly descending: boolean;
}

export type OptionValue = string | number | boolean;
/** A table's or keyspace's CQL options, by their CQL names. */
export type CqlOptions = Readonly<Record<string, OptionValue | Readonly<Record<string, OptionValue>>>>;

/** A Cassandra table. Its columns are in the order of ROLE_ORDER, and key columns in the key's own order. */
export interface TableSchema extends TableName {
  readonly columns: readonly CqlColumn[];
  readonly options: CqlOptions;
}

export const ROLE_ORDER: readonly ColumnRole[] = ['partition', 'clustering', 'regular', 'static'];

export function withRole<T extends { readonly role: ColumnRole }>(columns: readonly T[], ...roles: ColumnRole[]): T[] {
  return columns.filter((column) => roles.includes(column.role));
}

export function isKeyColumn({ role }: { readonly role: ColumnRole }): boolean {
  return role === 'partition' || role === 'clustering';
}

export function columnList(columns: readonly { readonly name: string }[]): string {
  return columns.map((column) => cqlName(column.name)).join(', ');
}

export function primaryKeyText(columns: readonly CqlColumn[]): string {
  const clustering = withRole(columns, 'clustering').map((column) => cqlName(column.name));
  return `(${[`(${columnList(withRole(columns, 'partition'))})`, ...clustering].join(', ')})`;
}

export function createKeyspaceCql(keyspace: string, replication: Readonly<Record<string, OptionValue>>): string {
  return `CREATE KEYSPACE IF NOT EXISTS ${cqlName(keyspace)} WITH replication = ${optionText(replication)}`;
}

export function createTypeCql(keyspace: string, { name, fields }: UserTypeDefinition): string {
  const body = fields.map((field) => `${cqlName(field.name)} ${field.type}`).join(', ');
  return `CREATE TYPE IF NOT EXISTS ${cqlName(keyspace)}.${cqlName(name)} (${body})`;
}

/** The statements that create the table, after the user types that it needs. */
export function createTableCql(schema: TableSchema): string[] {
  const { columns, keyspace } = schema;
  const types = userTypesOf(columns.map((column) => column.type)).map((type) => createTypeCql(keyspace, type));
  const lines = columns.map(
    ({ name, type, role }) => `${cqlName(name)} ${formatCqlType(type)}${role === 'static' ? ' STATIC' : ''}`,
  );
  const clustering = withRole(columns, 'clustering');
  const order = clustering.map(({ name, descending }) => `${cqlName(name)} ${descending ? 'DESC' : 'ASC'}`);
  const options = [
    ...(clustering.some((column) => column.descending) ? [`CLUSTERING ORDER BY (${order.join(', ')})`] : []),
    ...Object.entries(schema.options).map(([name, value]) => `${cqlName(name)} = ${optionText(value)}`),
  ];
  const body = [...lines, `PRIMARY KEY ${primaryKeyText(columns)}`].join(',\n  ');
  const tail = options.length > 0 ? ` WITH ${options.join('\n  AND ')}` : '';
  return [...types, `CREATE TABLE IF NOT EXISTS ${cqlTable(schema)} (\n  ${body}\n)${tail}`];
}

export function optionText(value: CqlOptions[string]): string {
  if (typeof value !== 'object') return typeof value === 'string' ? quoteText(value) : String(value);
  return `{${Object.entries(value)
    .map(([key, item]) => `${quoteText(key)}: ${quoteText(String(item))}`)
    .join(', ')}}`;
}
