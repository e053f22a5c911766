import { formatCqlType } from '../../model/cql/cql-type';
import { JobError, RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import type { SideColumn, TableLayout } from '../../model/manifest/manifest';
import { defaultCqlType } from '../../model/manifest/staged-type';
import { renamings } from '../../model/mapping/column-names';
import { nameFinder, snakeCase, suggest } from '../../model/text/names';
import type { SourceColumn } from './source';

export const MAX_COLUMNS = 2000;

/** A table as its source describes it. Keys use the source's column names. */
interface SourceShape<Column extends SourceColumn> {
  readonly columns: readonly Column[];
  readonly primaryKey?: readonly string[] | undefined;
  /** Unique keys beside the primary one. */
  readonly uniqueKeys?: readonly (readonly string[])[];
  readonly sideColumns?: readonly SideColumn[];
  readonly cassandra?: TableLayout['cassandra'];
  /** The columns of the target table, where the source knows them. */
  readonly target?: readonly { readonly name: string }[] | undefined;
}

/** Applies `columns`, names the kept columns and applies `rename`. `kept` is in the order of the layout's columns. */
export function layoutOf<Column extends SourceColumn>(
  shape: SourceShape<Column>,
  spec: TableSpec,
): { layout: TableLayout; kept: Column[] } {
  const kept = listedColumns(shape.columns, spec) ?? [...shape.columns];
  if (kept.length === 0) throw new RefusedError('it has no columns to read. Check the grants on it.');
  if (kept.length > MAX_COLUMNS) {
    throw new RefusedError(
      `it has ${kept.length} columns, and the limit is ${MAX_COLUMNS}. Choose some with \`columns\`.`,
    );
  }
  const nameOf = shape.cassandra ? (name: string): string => name : snakeCaseNames(kept, shape.target ?? []);
  const natural = kept.map(({ sourceName, sourceType, type, cqlType }) => ({
    name: nameOf(sourceName),
    sourceName,
    sourceType,
    type,
    cqlType: cqlType ?? formatCqlType(defaultCqlType(type)),
  }));
  const renamed = renamings(natural, spec);
  const named = natural.map((column) => ({ ...column, name: renamed.get(column) ?? column.name }));
  refuseClashes(named);
  const columns = withDistinctNames(named);

  const names = new Map(columns.map(({ sourceName, name }) => [sourceName, name]));
  const staged = (key: readonly string[]): string[] => key.flatMap((name) => names.get(name) ?? []);
  const isWhole = (key: readonly string[]): boolean => key.length > 0 && key.every((name) => names.has(name));
  const { primaryKey = [], uniqueKeys = [], cassandra } = shape;
  const layout: TableLayout = {
    columns,
    sideColumns: [...(shape.sideColumns ?? [])],
    ...(isWhole(primaryKey) && { primaryKey: staged(primaryKey) }),
    uniqueKeys: [primaryKey, ...uniqueKeys].filter(isWhole).map(staged),
    ...(cassandra && {
      cassandra: { ...cassandra, descending: staged(cassandra.descending), statics: staged(cassandra.statics) },
    }),
  };
  return { layout, kept };
}

/** Columns whose names would collide in snake case keep their original names, if the target table has those. */
function snakeCaseNames(
  columns: readonly SourceColumn[],
  target: readonly { readonly name: string }[],
): (sourceName: string) => string {
  const inTarget = new Set(target.map(({ name }) => name));
  const uses = new Map<string, number>();
  for (const name of columns.map(({ sourceName }) => snakeCase(sourceName))) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (name) => (uses.get(snakeCase(name)) !== 1 && inTarget.has(name) ? name : snakeCase(name));
}

/** The source's column that a setting names. */
export function sourceColumn<Column extends { readonly sourceName: string }>(
  name: string,
  columns: readonly Column[],
  setting: string,
): Column {
  return sourceColumnFinder(columns, setting)(name);
}

/** The columns that `columns` lists, if it is set. */
export function listedColumns<Column extends { readonly sourceName: string }>(
  columns: readonly Column[],
  spec: TableSpec,
): Column[] | undefined {
  return spec.columns && [...new Set(spec.columns.map(sourceColumnFinder(columns, 'columns')))];
}

function sourceColumnFinder<Column extends { readonly sourceName: string }>(
  columns: readonly Column[],
  setting: string,
): (name: string) => Column {
  const find = nameFinder(columns, ({ sourceName }) => [sourceName]);
  return (name) => {
    const found = find(name);
    if (found) return found;
    const known = columns.map(({ sourceName }) => sourceName);
    throw new RefusedError(
      `${setting} names the column ${name}, which the source does not have. ${suggest(name, known)}`,
    );
  };
}

/** Spark and DuckDB ignore the case of a Parquet column's name, so of "Id" and "id" the second is staged as id_2. */
function withDistinctNames(columns: TableLayout['columns']): TableLayout['columns'] {
  const taken = new Set(columns.map(({ name }) => name.toLowerCase()));
  const seen = new Set<string>();
  return columns.map((column) => {
    const folded = column.name.toLowerCase();
    if (!seen.has(folded)) {
      seen.add(folded);
      return column;
    }
    let number = 2;
    while (taken.has(`${folded}_${number}`)) number++;
    taken.add(`${folded}_${number}`);
    return { ...column, name: `${column.name}_${number}`, cqlName: column.name };
  });
}

function refuseClashes(columns: TableLayout['columns']): void {
  const seen = new Map<string, string>();
  for (const { name, sourceName } of columns) {
    if (name.startsWith('_cassferry_')) {
      throw new JobError(`names that start with _cassferry_ are reserved. Give ${sourceName} another with rename.`);
    }
    const other = seen.get(name);
    if (other !== undefined) {
      throw new JobError(
        `the columns "${other}" and "${sourceName}" would both be named ${name}. Give one another name with rename.`,
      );
    }
    seen.set(name, sourceName);
  }
}
