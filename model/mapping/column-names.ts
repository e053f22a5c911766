import type { CqlColumn } from '../cql/table-schema';
import { JobError } from '../errors/errors';
import type { DeriveRule } from '../job/derive-rule';
import type { TableSpec } from '../job/job';
import type { TableLayout } from '../manifest/manifest';
import { nameFinder, snakeCase, suggest } from '../text/names';

/** A staged or derived column, under the name that it gets in the target. */
export interface JobColumn {
  readonly name: string;
  readonly stagedName: string;
  readonly sourceName: string;
  readonly staged?: number;
  readonly rule?: DeriveRule;
}

export function aliasesOf(column: JobColumn): string[] {
  return [column.name, column.stagedName, column.sourceName];
}

/** Finds the column that a setting names, and throws a JobError if there is none. */
export function columnFinder(columns: readonly JobColumn[]): (name: string, setting: string) => JobColumn {
  const find = nameFinder(columns, aliasesOf);
  return (name, setting) => {
    const found = find(name);
    if (found) return found;
    throw unknownColumn(setting, name, columns);
  };
}

function unknownColumn(setting: string, name: string, columns: readonly { readonly name: string }[]): JobError {
  const names = columns.map((column) => column.name);
  return new JobError(`${setting} names the column ${name}, which is not in the table. ${suggest(name, names)}`);
}

/** Finds the column of an existing table that takes a column's values. */
export function targetColumnFinder(columns: readonly CqlColumn[]): (column: JobColumn) => CqlColumn | undefined {
  const find = nameFinder(columns, ({ name }) => [name]);
  // CREATE TABLE folds an unquoted userId to userid, where cassferry would name it user_id.
  return ({ name, sourceName }) => find(name) ?? (name === snakeCase(sourceName) ? find(sourceName) : undefined);
}

/** The new name of each column in `rename`. Source names are matched first, so that it can be applied twice. */
export function renamings<T extends { name: string; sourceName: string }>(
  columns: readonly T[],
  spec: TableSpec,
): Map<T, string> {
  const renamed = new Map<T, string>();
  const bySourceName = nameFinder(columns, ({ sourceName }) => [sourceName]);
  const byName = nameFinder(columns, ({ name }) => [name]);
  const optional = new Set(spec.optionalColumns);
  const names = new Set(columns.map(({ name }) => name));
  for (const [from, to] of Object.entries(spec.rename ?? {})) {
    const column = bySourceName(from) ?? byName(from);
    if (column) renamed.set(column, createdName(to));
    else if (!optional.has(from) && !names.has(createdName(to))) throw unknownColumn('rename', from, columns);
  }
  return renamed;
}

/** A name that the job gives to a column follows CQL: unquoted it folds, and quoted it is exact. */
function createdName(name: string): string {
  return /^"(.+)"$/s.exec(name)?.[1]?.replaceAll('""', '"') ?? name.toLowerCase();
}

export function jobColumnsOf(layout: TableLayout, spec: TableSpec): JobColumn[] {
  const renamed = renamings(layout.columns, spec);
  const columns: JobColumn[] = [
    ...layout.columns.map((column, staged) => ({
      name: renamed.get(column) ?? column.cqlName ?? column.name,
      stagedName: column.name,
      sourceName: column.sourceName,
      staged,
    })),
    ...Object.entries(spec.derive ?? {}).map(([name, rule]) => ({
      name: createdName(name),
      stagedName: '',
      sourceName: '',
      rule,
    })),
  ];
  const taken = new Set<string>();
  for (const { name } of columns) {
    if (taken.has(name)) throw new JobError(`two columns would be named ${name}. Change one in rename or derive.`);
    taken.add(name);
  }
  return columns;
}
