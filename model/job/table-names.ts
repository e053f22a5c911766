import { cqlTable, parseTableName } from '../cql/cql-names';
import { JobError } from '../errors/errors';
import { isWildcard, quoteName, snakeCase, splitName } from '../text/names';
import type { Job, TableRef } from './job';
import { type JobOptions, MAX_TABLES, type TableEntry } from './schema';

const FILE_EXTENSION = /(\.(csv|tsv|tab|txt|parquet|pq|gz))+$/i;

/** The last part of `from`, else of `to`. A file gives its name without folder and extension. */
export function defaultTableName({ from, to }: TableEntry): string | undefined {
  for (const name of [from, to]) {
    if (name === undefined) continue;
    const isFile = FILE_EXTENSION.test(name) || (name.includes('/') && !name.includes('"'));
    const parts = isFile
      ? name.replace(FILE_EXTENSION, '').split('/')
      : (splitName(name)?.map(({ text }) => text) ?? [name]);
    const last = parts.findLast((part) => /[\p{L}\p{N}]/u.test(part));
    if (last !== undefined) return snakeCase(last);
  }
  return undefined;
}

/** The table that `to` names. `keyspace.*` means the table's own name in that keyspace. */
export function targetOf(to: string, tableName: string, setting: string): string {
  const named = isWildcard(to) ? to.replace(/\*\s*$/, () => quoteName(tableName)) : to;
  return cqlTable(parseTableName(named, setting));
}

/** A table that `schema.*` matches. */
export interface ListedTable {
  readonly name: string;
  readonly from: string;
}

/** Names each table of a job. A table with an entry of its own is left out of a wildcard. */
export function nameTables(job: Job, listed: ReadonlyMap<number, readonly ListedTable[]>): TableRef[] {
  const ownName = (table: TableEntry): string => table.name ?? defaultTableName(table) ?? '';
  const explicit = job.tables.filter((_, entry) => !listed.has(entry));
  const tables = job.tables.flatMap((table, entry): TableRef[] => {
    const path = `tables[${entry}]`;
    const own = listed.has(entry) && new Set(explicit.filter((other) => !isElsewhere(other, table)).map(ownName));
    const matches = own ? listed.get(entry)?.filter(({ name }) => !own.has(name)) : undefined;
    if (matches && table.name !== undefined)
      throw new JobError(`${path}.name cannot be set, since ${table.from} matches several tables. Remove it.`);
    if (matches && table.to !== undefined && !isWildcard(table.to)) {
      throw new JobError(`${path}.to must be keyspace.* when from is ${table.from}.`);
    }
    return (matches ?? [{ name: ownName(table) }]).map((match, index) => ({
      ...match,
      entry,
      ...(matches && index === 0 && { isFirst: true }),
      to: table.to && targetOf(table.to, match.name, `${path}.to`),
    }));
  });
  if (tables.length > MAX_TABLES)
    throw new JobError(
      `The job has ${tables.length} tables, and the limit is ${MAX_TABLES}. Split it into several jobs.`,
    );
  refuseRepeats(
    tables,
    (table) => table.name.toLowerCase(),
    (name) => `are both named ${name}. Give one of them a \`name\` of its own.`,
  );
  refuseRepeats(
    tables,
    (table) => table.to,
    (to) => `both write to ${to}. Join them with a transform (UNION ALL), or use two jobs.`,
  );
  return tables;
}

/** A same-named table in another schema does not replace a wildcard's table, unless the job gives it that `name`. */
function isElsewhere({ name, from = '' }: TableEntry, wildcard: TableEntry): boolean {
  const [schema, table] = splitName(from) ?? [];
  const [wanted] = splitName(wildcard.from ?? '') ?? [];
  return name === undefined && table !== undefined && schema?.text.toLowerCase() !== wanted?.text.toLowerCase();
}

function refuseRepeats(
  tables: readonly TableRef[],
  keyOf: (table: TableRef) => string | undefined,
  problem: (key: string) => string,
): void {
  const seen = new Map<string, TableRef>();
  for (const table of tables) {
    const key = keyOf(table);
    if (key === undefined) continue;
    const first = seen.get(key);
    if (first) throw new JobError(`tables[${first.entry}] and tables[${table.entry}] ${problem(key)}`);
    seen.set(key, table);
  }
}

/** The tables that `deleteExtra` names. */
export function deleteExtraTables({ deleteExtra = [] }: JobOptions): string[] {
  return [deleteExtra].flat().map((name) => cqlTable(parseTableName(name, '--delete-extra')));
}
