/** Which indexes a copy of a table needs, and their CQL. */
import { cqlName, cqlTable, type TableName } from '../cql/cql-names';
import { formatCqlType, isMultiCell } from '../cql/cql-type';
import { optionText, withRole } from '../cql/table-schema';
import { quoteText } from '../text/names';
import { namesIn, withColumnNames } from './column-references';
import type { CopyTarget, IndexDefinition, SchemaObjects } from './schema-objects';

interface PlannedIndex {
  /** Its name in the target. */
  readonly name: string;
  readonly cql: string;
}

export interface IndexPlan {
  /** The names of the target's indexes that are equivalent to one of the source's. */
  readonly present: readonly string[];
  readonly missing: readonly PlannedIndex[];
  /** One for each index that the target's columns or key rule out. */
  readonly warnings: readonly string[];
}

export interface ExistingIndex extends IndexDefinition {
  readonly table: string;
}

/** `existing` has the indexes of the target's whole keyspace, since no two of those may share a name. */
export function planIndexes(source: SchemaObjects, target: CopyTarget, existing: readonly ExistingIndex[]): IndexPlan {
  const plan = { present: [] as string[], missing: [] as PlannedIndex[], warnings: [] as string[] };
  const taken = new Set(existing.map(({ name }) => name));
  for (const index of source.indexes) {
    const reason = whyNotCopied(index, target);
    if (reason) {
      plan.warnings.push(
        `The index ${index.name} is not copied, since ${reason}. In the source it is: ${createIndexCql(index, source)};`,
      );
      continue;
    }
    const wanted = { ...index, target: withColumnNames(index.target, target.columnNames) };
    const found = existing.find((other) => other.table === target.table.table && isEquivalent(other, wanted));
    if (found) {
      plan.present.push(found.name);
      continue;
    }
    const name = freeName(index.name, source.table, target.table.table, taken);
    taken.add(name);
    plan.missing.push({ name, cql: createIndexCql({ ...wanted, name }, target.table) });
  }
  return plan;
}

function createIndexCql({ name, target, className, options }: IndexDefinition, table: TableName): string {
  const index = `INDEX IF NOT EXISTS ${cqlName(name)} ON ${cqlTable(table)} (${target})`;
  if (className === undefined) return `CREATE ${index}`;
  const tail = Object.keys(options).length > 0 ? ` WITH OPTIONS = ${optionText(options)}` : '';
  return `CREATE CUSTOM ${index} USING ${quoteText(className)}${tail}`;
}

function whyNotCopied(index: IndexDefinition, { table, columnNames }: CopyTarget): string | undefined {
  for (const name of namesIn(index.target)) {
    const column = table.columns.find((candidate) => candidate.name === columnNames.get(name));
    if (!column) return `${cqlTable(table)} does not keep the column ${name}`;
    if (column.role === 'partition' && withRole(table.columns, 'partition').length === 1)
      return `${column.name} is the whole partition key of ${cqlTable(table)}, which Cassandra does not index`;
    const part = /^(keys|values|entries|full)\(/.exec(index.target)?.[1];
    if (part !== undefined && (part === 'full') === isMultiCell(column.type))
      return `${column.name} is ${formatCqlType(column.type)} in ${cqlTable(table)}, which has no index on ${part}(…)`;
  }
  return undefined;
}

/** A plain CREATE INDEX creates the cluster's default kind, so any kind is equivalent to a plain index. */
function isEquivalent(existing: IndexDefinition, wanted: IndexDefinition): boolean {
  const target = (index: IndexDefinition): string =>
    withColumnNames(index.target, new Map(namesIn(index.target).map((name) => [name, name])));
  const kind = ({ className = '', options }: IndexDefinition): string =>
    JSON.stringify([className.replace(/^(.*\.)?StorageAttachedIndex$|^sai$/i, 'sai'), Object.entries(options).sort()]);
  return target(existing) === target(wanted) && (wanted.className === undefined || kind(existing) === kind(wanted));
}

/** The name itself where it is free, as in another keyspace, and otherwise one that begins with the new table's. */
export function freeName(name: string, from: string, to: string, taken: ReadonlySet<string>): string {
  if (!taken.has(name)) return name;
  const base = `${to}_${name.startsWith(`${from}_`) ? name.slice(from.length + 1) : name}`;
  let free = base;
  for (let number = 2; taken.has(free); number++) free = `${base}_${number}`;
  return free;
}
