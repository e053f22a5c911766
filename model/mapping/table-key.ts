import { cqlTable } from '../cql/cql-names';
import { type CqlType, formatCqlType, sameEncoding } from '../cql/cql-type';
import { type ColumnRole, isKeyColumn, primaryKeyText, type TableSchema, withRole } from '../cql/table-schema';
import { JobError, RefusedError } from '../errors/errors';
import type { TableSpec } from '../job/job';
import type { TableLayout } from '../manifest/manifest';
import { suggest } from '../text/names';
import { columnFinder, type JobColumn, targetColumnFinder } from './column-names';

/** A column's name and role in the target. It has a type where the table exists. */
interface Slot {
  readonly name: string;
  readonly role: ColumnRole;
  readonly descending: boolean;
  readonly type?: CqlType;
}

/** The slot of each written column, with key columns in the key's order. */
export type KeyChoice = ReadonlyMap<JobColumn, Slot>;

/** The key and static columns that the job specifies. */
function specifiedSlots(columns: readonly JobColumn[], spec: TableSpec): Map<JobColumn, Slot> {
  const slots = new Map<JobColumn, Slot>();
  const findColumn = columnFinder(columns);
  const settings = [
    ['partitionKey', 'partition'],
    ['clusteringKey', 'clustering'],
    ['static', 'static'],
  ] as const;
  for (const [setting, role] of settings) {
    for (const item of spec[setting] ?? []) {
      const [, name = item, order] = (role === 'clustering' && /^(.*\S)\s+(asc|desc)$/is.exec(item)) || [];
      const column = findColumn(name, setting);
      if (slots.has(column))
        throw new JobError(`${setting} names ${column.name}, which is already in the key or static. Name it once.`);
      slots.set(column, { name: column.name, role, descending: order?.toLowerCase() === 'desc' });
    }
  }
  return slots;
}

/** The key of a table that is to be created: the job's, or else the source's. */
export function chooseKey(layout: TableLayout, columns: readonly JobColumn[], spec: TableSpec): KeyChoice {
  const slots = specifiedSlots(columns, spec);
  const staged = (name: string): JobColumn | undefined => columns.find((column) => column.stagedName === name);
  const sourceKey = layout.primaryKey ?? [];
  const keyless = sourceKey.length === 0 || !sourceKey.every(staged);
  if (!spec.partitionKey && keyless) {
    throw new JobError(
      'the source has no primary key, or not all of it is kept. Give the table a partitionKey, and a clusteringKey if it needs one. ' +
        `Its columns are ${columns.map(({ name }) => name).join(', ')}.`,
    );
  }
  // What the job does not specify comes from the source's key, so that distinct rows keep distinct keys.
  for (const [index, name] of (spec.clusteringKey ? [] : sourceKey).entries()) {
    const column = staged(name);
    if (!column || slots.has(column)) continue;
    const role = !spec.partitionKey && index < (layout.cassandra?.partitionKeyLength ?? 1) ? 'partition' : 'clustering';
    slots.set(column, { name: column.name, role, descending: layout.cassandra?.descending.includes(name) ?? false });
  }

  const clustered = withRole([...slots.values()], 'clustering').length > 0;
  if (!clustered && spec.static?.length)
    throw new JobError('static columns need a clusteringKey. Add one, or remove static.');
  // A static column stays static only where each new partition lies within one old partition.
  const sourcePartition = sourceKey.slice(0, layout.cassandra?.partitionKeyLength).map(staged);
  const keepsStatics =
    clustered &&
    !spec.static &&
    !keyless &&
    sourcePartition.every((column) => column && slots.get(column)?.role === 'partition');
  for (const column of columns) {
    const isStatic = keepsStatics && layout.cassandra?.statics.includes(column.stagedName);
    if (!slots.has(column))
      slots.set(column, { name: column.name, role: isStatic ? 'static' : 'regular', descending: false });
  }
  return slots;
}

/** Matches the written columns to an existing table, and refuses a job that expects another key or other types. */
export function checkAgainstExisting(
  table: TableSchema,
  columns: readonly JobColumn[],
  spec: TableSpec,
  askedTypes: ReadonlyMap<JobColumn, CqlType>,
): KeyChoice {
  const refuse = (problem: string): never => {
    throw new RefusedError(`Table ${spec.name}: ${cqlTable(table)} already exists, ${problem}`);
  };
  const matches = new Map<string, JobColumn>();
  const targetOf = targetColumnFinder(table.columns);
  for (const column of columns) {
    const match = targetOf(column);
    if (!match || matches.has(match.name)) {
      const free = table.columns
        .map(({ name }) => name)
        .filter((name) => !columns.some((other) => other.name === name));
      return refuse(
        `and has no column ${column.name}. ${suggest(column.name, free)} Use rename, columns or drop, or add the column.`.replace(
          '  ',
          ' ',
        ),
      );
    }
    const asked = askedTypes.get(column);
    if (asked && !sameEncoding(asked, match.type)) {
      refuse(
        `and its ${match.name} is ${formatCqlType(match.type)}, not ${formatCqlType(asked)}. Change types, or the table.`,
      );
    }
    matches.set(match.name, column);
  }

  const slots = new Map<JobColumn, Slot>();
  for (const existing of table.columns) {
    const column = matches.get(existing.name);
    if (column) slots.set(column, existing);
    else if (isKeyColumn(existing))
      refuse(`and nothing fills its key column ${existing.name}. Supply it with rename or derive.`);
  }

  const asked = specifiedSlots(columns, spec);
  const shape = (choice: KeyChoice, role: ColumnRole): string[] =>
    [...choice].filter(([, slot]) => slot.role === role).map(([column, slot]) => `${column.name} ${slot.descending}`);
  const differs = (role: ColumnRole): boolean => shape(asked, role).join() !== shape(slots, role).join();
  if ((spec.partitionKey && differs('partition')) || (spec.clusteringKey && differs('clustering'))) {
    refuse(
      `with the key ${primaryKeyText(table.columns)}, which differs from the job's in columns or order. Change the job's key, or write to a new table.`,
    );
  }
  const notStatic = [...asked].find(([column, slot]) => slot.role === 'static' && slots.get(column)?.role !== 'static');
  if (notStatic) refuse(`and its ${notStatic[0].name} is not static. Remove it from static, or write to a new table.`);
  return slots;
}
