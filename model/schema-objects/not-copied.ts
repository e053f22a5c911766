/** Lists the schema objects that are not copied, each with the CQL that creates it in the target. */
import { cqlName, cqlTable } from '../cql/cql-names';
import { createTypeCql, optionText } from '../cql/table-schema';
import { quoteName, quoteText } from '../text/names';
import { withColumnNames } from './column-references';
import { freeName } from './indexes';
import type { CopyTarget, SchemaObjects, ViewDefinition } from './schema-objects';

/** What the target has already, and so needs no warning. */
interface TargetObjects extends Omit<SchemaObjects, 'unusedTypes'> {
  readonly typeNames: readonly string[];
  /** Cassandra grants everything on a table or keyspace to the role that creates it. */
  readonly creator: string | undefined;
}

export function notCopied(source: SchemaObjects, target: CopyTarget, existing: TargetObjects): string[] {
  const [keyspace, table] = [cqlName(target.table.keyspace), cqlTable(target.table)];
  const warning = (what: string, cql: string): string => `${what} is not copied. For the target it is: ${cql};`;
  const lacks = <T>(has: readonly T[], key: keyof T) => {
    return (item: T): boolean => !has.some((other) => other[key] === item[key]);
  };
  const viewName = ({ name }: ViewDefinition): string =>
    freeName(name, source.table, target.table.table, new Set(source.keyspace === existing.keyspace ? [name] : []));
  const masks = source.masks.flatMap(({ column, call }) => {
    const name = target.columnNames.get(column);
    return name === undefined ? [] : [{ column: name, call }];
  });
  return [
    ...source.views
      .filter((view) => !existing.views.some(({ name }) => name === viewName(view) || name === view.name))
      .map((view) => viewWarning(view, viewName(view), target)),
    ...source.triggers
      .filter(lacks(existing.triggers, 'className'))
      .map(({ name, className }) =>
        warning(`The trigger ${name}`, `CREATE TRIGGER ${cqlName(name)} ON ${table} USING ${quoteText(className)}`),
      ),
    ...masks
      .filter(lacks(existing.masks, 'column'))
      .map(({ column, call }) =>
        warning(`The mask of ${column}`, `ALTER TABLE ${table} ALTER ${cqlName(column)} MASKED WITH ${call}`),
      ),
    ...Object.entries(source.options)
      .filter(([name]) => !(name in existing.options || name in target.table.options))
      .map(([name, value]) =>
        warning(`The option ${name}`, `ALTER TABLE ${table} WITH ${name} = ${optionText(value)}`),
      ),
    ...grantWarnings(source, existing, { TABLE: table, KEYSPACE: keyspace }),
    ...(existing.durableWrites && !source.durableWrites
      ? [warning("The keyspace's durable_writes", `ALTER KEYSPACE ${keyspace} WITH durable_writes = false`)]
      : []),
    ...source.unusedTypes
      .filter(({ name }) => !existing.typeNames.includes(name))
      .map((type) => warning(`The type ${type.name}, which no table uses,`, createTypeCql(existing.keyspace, type))),
    ...source.functions
      .filter(lacks(existing.functions, 'name'))
      .map(({ kind, name, definition }) =>
        warning(`The ${kind.toLowerCase()} ${name}`, `CREATE ${kind} ${keyspace}.${cqlName(name)}${definition}`),
      ),
  ];
}

function viewWarning(view: ViewDefinition, name: string, { table, columnNames }: CopyTarget): string {
  const renamed = (column: string): string => columnNames.get(column) ?? column;
  const list = (columns: readonly string[]): string => columns.map(cqlName).join(', ');
  const partitionKey = view.partitionKey.map(renamed);
  const own = [...partitionKey, ...view.clusteringKey.map((column) => renamed(column.name))];
  // A view's key must hold its table's whole key, which may have grown.
  const added = table.columns
    .filter(({ name, role }) => (role === 'partition' || role === 'clustering') && !own.includes(name))
    .map((column) => column.name);
  const clustering = [...own.slice(partitionKey.length), ...added];
  const kept = view.columns?.flatMap((column) => columnNames.get(column) ?? []);
  const where = [withColumnNames(view.where, columnNames), ...added.map((column) => `${cqlName(column)} IS NOT NULL`)];
  const order = clustering.map(
    (column, at) => `${cqlName(column)} ${view.clusteringKey[at]?.descending ? 'DESC' : 'ASC'}`,
  );
  const cql =
    `CREATE MATERIALIZED VIEW ${cqlTable({ keyspace: table.keyspace, table: name })} AS ` +
    `SELECT ${kept ? list([...new Set([...kept, ...added])]) : '*'} FROM ${cqlTable(table)} WHERE ${where.join(' AND ')} ` +
    `PRIMARY KEY (${[`(${list(partitionKey)})`, ...clustering.map(cqlName)].join(', ')})` +
    (view.clusteringKey.some(({ descending }) => descending) ? ` WITH CLUSTERING ORDER BY (${order.join(', ')})` : '');
  return `The materialized view ${view.name} is not copied. For the target it is: ${cql};`;
}

function grantWarnings(
  source: SchemaObjects,
  existing: TargetObjects,
  names: Readonly<Record<'TABLE' | 'KEYSPACE', string>>,
): string[] {
  if (!source.grants) {
    return [
      `Grants are not copied, and the source's user may not list them. See them as a superuser with LIST ALL PERMISSIONS.`,
    ];
  }
  const statements = (grants: SchemaObjects['grants'] = [], on: keyof typeof names): string[] =>
    grants
      .filter((grant) => grant.on === on && grant.role !== existing.creator)
      .map(({ permission, role }) => `GRANT ${permission} ON ${on} ${names[on]} TO ${quoteName(role)};`);
  return (['TABLE', 'KEYSPACE'] as const).flatMap((on) => {
    const present = statements(existing.grants, on);
    const missing = statements(source.grants, on).filter((cql) => !present.includes(cql));
    return missing.length === 0
      ? []
      : [`The grants on the ${on.toLowerCase()} are not copied. For the target they are: ${missing.join(' ')}`];
  });
}
