import { parseCqlType } from '../../../model/cql/cql-type';
import type { ColumnRole, TableSchema } from '../../../model/cql/table-schema';

const COLUMNS: readonly [string, string, ColumnRole][] = [
  ['array_id', 'uuid', 'partition'],
  ['year', 'int', 'partition'],
  ['month', 'int', 'partition'],
  ['sensor', 'text', 'clustering'],
  ['measured_at', 'timestamp', 'clustering'],
  ['location', 'text', 'regular'],
  ['notes', 'list<text>', 'regular'],
  ['tags', 'set<text>', 'regular'],
  ['value', 'float', 'regular'],
  ['array_name', 'text', 'static'],
];

/** The old table of the running example, for tests without a server. `types` replaces the types of some columns. */
export function readingsSchema(types: Readonly<Record<string, string>> = {}): TableSchema {
  const columns = COLUMNS.map(([name, type, role]) => ({
    name,
    type: parseCqlType(types[name] ?? type),
    role,
    descending: name === 'measured_at',
  }));
  return { keyspace: 'ts', table: 'old', columns, options: {} };
}
