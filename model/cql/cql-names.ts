import { JobError } from '../errors/errors';
import { foldName, quoteName } from '../text/names';

export interface TableName {
  readonly keyspace: string;
  readonly table: string;
}

const RESERVED = new Set(
  `add allow alter and apply asc authorize batch begin by columnfamily create default delete desc describe drop entries
  execute false from full grant if in index infinity insert into is keyspace limit materialized mbean mbeans modify nan
  norecursive not null of on or order primary rename replace revoke schema select set table to token true truncate
  unlogged unset update use using view where with`.split(/\s+/),
);

/** A name as CQL needs it: quoted only where it must be, so that printed statements read naturally. */
export function cqlName(name: string): string {
  // p1d, pt5m and the like are duration constants to the CQL lexer.
  const plain = /^[a-z][a-z0-9_]*$/.test(name) && !RESERVED.has(name) && !/^p(t|\d.*|t\d.*)?$/.test(name);
  return plain ? name : quoteName(name);
}

export function cqlTable({ keyspace, table }: TableName): string {
  return `${cqlName(keyspace)}.${cqlName(table)}`;
}

/** Reads `keyspace.table`. `setting` names where the text came from, for the error. */
export function parseTableName(text: string, setting: string): TableName {
  const [keyspace, table] = foldName(text, 'lower');
  if (keyspace === undefined || table === undefined) {
    throw new JobError(`${setting}: ${text} has no keyspace. Write it as keyspace.table.`);
  }
  for (const name of [keyspace, table]) {
    if (!/^\w{1,48}$/.test(name)) {
      throw new JobError(`${setting}: Cassandra cannot have the name ${name}. Use up to 48 letters, digits and _.`);
    }
  }
  return { keyspace, table };
}
