import { cqlTable } from '../cql/cql-names';
import { containsKind, formatCqlType, isMultiCell, userTypesOf } from '../cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../cql/table-schema';
import { JobError, RefusedError } from '../errors/errors';
import { digestOf } from '../job/identity';
import type { TableSpec } from '../job/job';
import type { TableLayout } from '../manifest/manifest';
import { stagedTypeOf } from '../manifest/staged-type';
import { mapTable } from '../mapping/mapping';
import { quoteName } from '../text/names';
import { CONTROL_PREFIX } from './control-tables';
import { type CutoverDefinition, movingColumns, type NewColumn, sourcesOf } from './definition';
import type { CutoverJob } from './job';

type Tables = Pick<CutoverDefinition, 'from' | 'to'>;

const namesOf = (columns: readonly CqlColumn[]): string[] => columns.map(({ name }) => name);

/** The job without its tuning: only a job with the same identity may attach to a cutover. */
export function cutoverIdentity({ name, table }: CutoverJob): string {
  const { split: _split, read: _read, write: _write, ...shape } = table;
  return digestOf({ name, shape });
}

/** What a running workflow was started with. To change any of it, cancel the workflow and start it again. */
export function runningIdentity(job: CutoverJob): string {
  const { staging, target, writers, soakMs, leaseMs } = job;
  return digestOf({ id: cutoverIdentity(job), staging, target, writers, soakMs, leaseMs });
}

/** The backfill's table. It names the kept statics, which stay static: see `exclusive` in the definition. */
export function backfillSpec({ table }: CutoverJob, from: TableSchema): TableSpec {
  const { columns } = mapTable(layoutOf(from), table, { userTypes: [] });
  const kept = namesOf(withRole(columns, 'regular', 'static'));
  const statics = namesOf(withRole(from.columns, 'static')).filter((name) => kept.includes(name));
  if (statics.length === 0) return table;
  if (withRole(columns, 'clustering').length === 0)
    throw new JobError(
      `cutover: the static column ${statics[0]} needs a clustering key. Keep one, or add the column to drop.`,
    );
  return { ...table, static: statics.map(quoteName) };
}

/** Defines the new table and how writes reach it, and refuses a change that cannot be mirrored safely. */
export function defineCutover(job: CutoverJob, from: TableSchema): CutoverDefinition {
  const counter = from.columns.find(({ type }) => type.kind === 'counter');
  if (counter) {
    throw new RefusedError(
      `${cqlTable(from)} has the counter ${counter.name}. A counter takes no timestamp, so its writes cannot be ` +
        'mirrored safely. Stop the writes and copy the table with `cassferry run`.',
    );
  }
  const { keyspace, table, options, columns } = mapTable(layoutOf(from), backfillSpec(job, from), { userTypes: [] });
  const newColumns = columns.map(
    ({ origin, ...column }): NewColumn => ('rule' in origin ? { ...column, derive: origin.rule } : column),
  );
  const tables = { from, to: { keyspace, table, options, columns: newColumns } };
  const problem = from.columns.map((column) => problemOf(column, tables)).find(Boolean);
  if (problem) throw new JobError(`cutover: ${problem}`);
  const unused = newColumns.find((column) => column.derive && !isKeyColumn(column));
  if (unused)
    throw new JobError(`cutover.derive.${unused.name} is not part of the new key. Add it there, or remove it.`);

  const oldPartition = namesOf(withRole(from.columns, 'partition'));
  const holdsOldPartition = (held: readonly CqlColumn[]): boolean =>
    oldPartition.every((name) => namesOf(held).includes(name));
  const hasStatics = withRole(newColumns, 'static').length > 0;
  return {
    name: job.name,
    id: cutoverIdentity(job),
    ...tables,
    strategy: keepsSlices(tables) ? 'partitions' : 'rows',
    exclusive: !holdsOldPartition(hasStatics ? withRole(newColumns, 'partition') : newColumns),
  };
}

function layoutOf({ columns, options }: TableSchema): TableLayout {
  const primaryKey = namesOf(columns.filter(isKeyColumn));
  return {
    columns: columns.map(({ name, type }) => {
      const cqlType = formatCqlType(type);
      return { name, sourceName: name, sourceType: cqlType, cqlType, type: stagedTypeOf(type) };
    }),
    sideColumns: [],
    primaryKey,
    uniqueKeys: [primaryKey],
    cassandra: {
      partitionKeyLength: withRole(columns, 'partition').length,
      descending: namesOf(columns.filter((column) => column.descending)),
      statics: namesOf(withRole(columns, 'static')),
      options,
      userTypes: userTypesOf(columns.map(({ type }) => type)).map(({ name, fields }) => ({
        name,
        fields: [...fields],
      })),
    },
  };
}

function problemOf({ name, role, type }: CqlColumn, tables: Tables): string | undefined {
  const kept = tables.to.columns.find((column) => column.name === name);
  const moves = namesOf(movingColumns(tables)).includes(name);
  if (name.startsWith(CONTROL_PREFIX)) return `the column ${name} has a name that the control tables need.`;
  if (!kept && (role === 'clustering' || moves))
    return `${name} cannot be dropped, since a row cannot be found or moved without it. Remove it from drop.`;
  if (moves && (role === 'static' || isMultiCell(type)))
    return `the new key cannot depend on ${name}, which is static or not frozen. Choose another column.`;
  if (kept && role === 'static' && isMultiCell(type) && type.kind !== 'set' && type.kind !== 'map')
    return `the static ${type.kind} ${name} is not frozen, and cannot be copied safely to each new partition. Drop it.`;
  const feedsPartition = withRole(tables.to.columns, 'partition').flatMap(sourcesOf).includes(name);
  const changesEquality = role === 'clustering' ? feedsPartition : role === 'partition' && kept?.role === 'clustering';
  if (changesEquality && containsKind(type, 'decimal'))
    return `${name} is a decimal: 1.5 and 1.50 are one row, but two partitions. Leave it where it is in the key.`;
  return undefined;
}

/** Whether any restriction of the old clustering key can be expressed on the new one, within each new partition. */
function keepsSlices(tables: Tables): boolean {
  const { from, to } = tables;
  const oldPartition = namesOf(withRole(from.columns, 'partition'));
  const outsideKey = namesOf(withRole(to.columns, 'regular'));
  if (movingColumns(tables).length > 0 || oldPartition.some((name) => outsideKey.includes(name))) return false;
  const newPartition = namesOf(withRole(to.columns, 'partition'));
  const remaining = namesOf(withRole(from.columns, 'clustering')).filter((name) => !newPartition.includes(name));
  const clustering: NewColumn[] = withRole(to.columns, 'clustering');
  const fixed = clustering.length - remaining.length;
  return (
    fixed >= 0 &&
    clustering.every((column, index) =>
      index < fixed
        ? sourcesOf(column).every((name) => oldPartition.includes(name))
        : column.name === remaining[index - fixed],
    )
  );
}
