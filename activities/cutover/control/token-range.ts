import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import type { Statement } from '../../../connectors/cassandra/cql/statements';
import { columnList, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { encodeInt64 } from '../../../model/values/scalars';

export function tokenSelector({ columns }: TableSchema): string {
  return `token(${columnList(withRole(columns, 'partition'))})`;
}

export function whereInRange(table: TableSchema, { start, end }: TokenRange): Statement {
  const token = tokenSelector(table);
  return { query: `WHERE ${token} > ? AND ${token} <= ?`, params: [encodeInt64(start), encodeInt64(end)] };
}
