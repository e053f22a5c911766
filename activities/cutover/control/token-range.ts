import type { Statement } from '../../../client/dual-write/cql/statements';
import { columnList, type TableSchema, withRole } from '../../../model/table-schema';
import { encodeInt64 } from '../../../model/values/scalars';
import type { TokenRange } from '../../cassandra/ring';

export function tokenSelector({ columns }: TableSchema): string {
  return `token(${columnList(withRole(columns, 'partition'))})`;
}

export function whereInRange(table: TableSchema, { start, end }: TokenRange): Statement {
  const token = tokenSelector(table);
  return { query: `WHERE ${token} > ? AND ${token} <= ?`, params: [encodeInt64(start), encodeInt64(end)] };
}
