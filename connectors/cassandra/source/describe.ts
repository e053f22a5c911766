import { cqlTable, parseTableName } from '../../../model/cql/cql-names';
import { type CqlType, formatCqlType, innerTypes, userTypesOf } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, withRole } from '../../../model/cql/table-schema';
import { JobError, RefusedError } from '../../../model/errors/errors';
import type { TableSpec } from '../../../model/job/job';
import { stagedTypeOf, TEXT } from '../../../model/manifest/staged-type';
import type { Task } from '../../../model/task/task';
import { suggest } from '../../../model/text/names';
import { withDuckDb } from '../../duckdb/session';
import { layoutOf } from '../../source/layout';
import { checkFilter } from '../../source/row-filter';
import type { SourceTable } from '../../source/source';
import type { Cluster } from '../cluster/cluster';
import { type LiveTable, readTableSchema, tableNames } from '../cql/schema';
import { type MetadataSupport, metadataSupportOf } from '../scan/metadata-reader';
import { readSchemaObjects } from '../schema-objects/read-objects';
import { type FilterInput, filterColumnOf, filterInputsOf, filterWarnings } from './filter/inputs';
import { type Pushdown, pushdownOf } from './filter/pushdown';
import { columnUses, parseFilter } from './filter/syntax-tree';
import { refuseMaskedColumns } from './masks';
import { ttlWarnings } from './ttl-warnings';

export interface CassandraDetail {
  readonly schema: LiveTable;
  readonly support: MetadataSupport;
  readonly filterInputs: readonly FilterInput[];
  readonly pushdown: Pushdown;
}

export type CassandraTable = SourceTable<CassandraDetail>;

export async function describeTable(cluster: Cluster, spec: TableSpec, task: Task): Promise<CassandraTable> {
  const schema = await findTable(cluster, spec);
  const schemaObjects = await readSchemaObjects(cluster, schema);
  const names = (columns: readonly CqlColumn[]): string[] => columns.map(({ name }) => name);
  const { layout, kept } = layoutOf(
    {
      columns: schema.columns.map((column) => ({
        column,
        sourceName: column.name,
        sourceType: formatCqlType(column.type),
        type: hasClashingFields(column.type) ? TEXT : stagedTypeOf(column.type),
        cqlType: formatCqlType(column.type),
      })),
      primaryKey: names(schema.columns.filter(isKeyColumn)),
      sideColumns: ['writeTime', 'expiry', 'cells'],
      cassandra: {
        partitionKeyLength: withRole(schema.columns, 'partition').length,
        descending: names(schema.columns.filter(({ descending }) => descending)),
        statics: names(withRole(schema.columns, 'static')),
        options: schema.options,
        userTypes: userTypesOf(schema.columns.map(({ type }) => type)),
        unknownTtl: spec.unknownTtl,
        schemaObjects,
      },
    },
    spec,
  );
  if (layout.cassandra?.statics.length) layout.sideColumns.push('statics');
  const support = metadataSupportOf(cluster);
  const columns = kept.map(({ column }) => column);
  const table: CassandraTable = {
    layout,
    warnings: [...ttlWarnings(schema, columns, support, spec.unknownTtl), ...splitWarnings(spec)],
    detail: { schema, support, filterInputs: [], pushdown: {} },
  };
  const described = spec.filter === undefined ? table : await withFilter(cluster, table, spec.filter, task);
  const read = [...columns, ...described.detail.filterInputs.map(({ column }) => column)];
  await refuseMaskedColumns(cluster, schemaObjects, names(read));
  return described;
}

async function findTable(cluster: Cluster, { from, query }: TableSpec): Promise<LiveTable> {
  if (from === undefined || query !== undefined)
    throw new JobError(
      'a Cassandra source takes no `query`. Name a table with `from`, and add `filter` or a `transform`.',
    );
  const name = parseTableName(from, 'from');
  const schema = await readTableSchema(cluster, name);
  if (schema) return schema;
  const known = (await tableNames(cluster, name.keyspace)).map((table) => cqlTable({ ...name, table }));
  throw new RefusedError(
    `connections.${cluster.config.name} has no table ${cqlTable(name)}. ${suggest(cqlTable(name), known) || 'Check the name of its keyspace.'}`,
  );
}

/** Parquet's readers ignore the case of a field's name, so such a value is staged as JSON text. */
function hasClashingFields(type: CqlType): boolean {
  const names = type.kind === 'udt' ? type.fields.map(({ name }) => name.toLowerCase()) : [];
  return new Set(names).size < names.length || innerTypes(type).some(hasClashingFields);
}

async function withFilter(
  cluster: Cluster,
  table: CassandraTable,
  filter: string,
  task: Task,
): Promise<CassandraTable> {
  const { schema } = table.detail;
  const indexes = table.layout.cassandra?.schemaObjects?.indexes ?? [];
  return withDuckDb(task, async (session) => {
    const condition = await parseFilter(session, filter);
    const filterInputs = filterInputsOf(columnUses(condition, schema.columns));
    // Before 4.0, filtering on a regular column could answer from a stale replica.
    const { tokens, where } = pushdownOf(condition, schema.columns, cluster.majorVersion >= 4);
    const filtered: CassandraTable = {
      ...table,
      warnings: [...table.warnings, ...filterWarnings(filterInputs)],
      filterColumns: filterInputs.map(filterColumnOf),
      // The server would answer from an index, which may be incomplete or match by rules of its own.
      detail: { ...table.detail, filterInputs, pushdown: { tokens, where: indexes.length > 0 ? undefined : where } },
    };
    await checkFilter(session, filtered, filter);
    return filtered;
  });
}

function splitWarnings({ split = {} }: TableSpec): string[] {
  const { method = 'auto', column, lowerBound, upperBound } = split;
  const isIgnored = method !== 'auto' || (column ?? lowerBound ?? upperBound) !== undefined;
  return isIgnored ? ['Cassandra is always split by token: of `split`, only `rows` and `chunks` apply.'] : [];
}
