import { cqlName, cqlTable } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, keyCondition, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type ColumnMetadata, isPerElement, keepElements } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import { type Cell, splitCells } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import type { Cluster } from '../cluster/cluster';
import { rowsOf } from '../wire/protocol';
import type { RequestOptions } from '../wire/session';
import type { RowWrite, Scope } from './row-statements';

/** Whether writing the same value twice gives another result than writing it once. */
export function isNonIdempotent({ type }: CqlColumn): boolean {
  return type.kind === 'counter' || (type.kind === 'list' && isMultiCell(type));
}

/** Reads the target's lists and counters, and leaves of a row's only what is still to be added. */
export async function withoutAppliedValues(
  cluster: Cluster,
  table: TableSchema,
  row: RowWrite,
  scope: Scope,
  options: RequestOptions,
): Promise<RowWrite> {
  const columns = [...table.columns.entries()].filter(([, column]) => column.role === scope && isNonIdempotent(column));
  if (!columns.some(([index]) => row.values[index])) return row;
  const key = scope === 'static' ? withRole(table.columns, 'partition') : table.columns.filter(isKeyColumn);
  const hasTimes = cluster.majorVersion >= 5 && columns.every(([, { type }]) => type.kind === 'list');
  const selectors = columns.flatMap(([, { name }]) =>
    hasTimes ? [cqlName(name), `WRITETIME(${cqlName(name)})`] : [cqlName(name)],
  );
  const select = await cluster.wire.prepare(
    `SELECT ${selectors.join(', ')} FROM ${cqlTable(table)} WHERE ${keyCondition(key)} LIMIT 1`,
  );
  const [found = []] = rowsOf(await cluster.wire.execute(select, row.values.slice(0, key.length), options));

  const [values, stamps] = [[...row.values], [...row.metadata]];
  for (const [index, column] of columns) {
    const [there, times] = found.splice(0, hasTimes ? 2 : 1);
    const [value, own] = [values[index], stamps[index]];
    if (!value || !own || !there) continue;
    if (column.type.kind === 'counter') values[index] = difference(value, there);
    else [values[index], stamps[index]] = missingElements(column, value, own, there, times);
  }
  return { ...row, values, metadata: stamps };
}

function difference(wanted: Buffer, there: Buffer): BoundValue {
  const change = BigInt.asIntN(64, wanted.readBigInt64BE() - there.readBigInt64BE());
  return change === 0n ? undefined : encodeInt64(change);
}

/** An element is there if one with its write time is. Before Cassandra 5, if the target's list starts with the row's. */
function missingElements(
  { type }: CqlColumn,
  value: Buffer,
  own: ColumnMetadata,
  there: Buffer,
  times: Cell | undefined,
): [BoundValue, ColumnMetadata] {
  if (!times) return [there.subarray(4, value.length).equals(value.subarray(4)) ? undefined : value, own];
  const written = new Set(splitCells(times, 4).map((time) => time?.readBigInt64BE()));
  if (!isPerElement(own)) return [written.has(own.writeTime) ? undefined : value, own];
  const rest = keepElements(type, value, own, ({ writeTime }) => !written.has(writeTime));
  return [rest.value ?? undefined, rest.stamps];
}
