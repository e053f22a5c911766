import { cqlName } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type ColumnMetadata, isPerElement, keepElements, metadataList } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import type { Cell } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import type { Cluster } from '../cluster/cluster';
import { decodeMetadata, writeTimeSelector } from '../cql/cell-metadata';
import { boundLater, select, whereEquals } from '../cql/statements';
import { rowsOf } from '../wire/protocol';
import type { RequestOptions } from '../wire/session';
import type { RowWrite, Scope } from './row-statements';

/** Whether writing the same value twice gives another result than writing it once. */
export function isNonIdempotent({ type }: CqlColumn): boolean {
  return type.kind === 'counter' || (type.kind === 'list' && isMultiCell(type));
}

/** Reads the target's lists and counters, and returns the row with only the part of each that is not yet applied. */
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
    hasTimes ? [cqlName(name), writeTimeSelector(name)] : [cqlName(name)],
  );
  const { query } = select({ table, selectors, where: whereEquals(boundLater(key)), limit: 1 });
  const statement = await cluster.wire.prepare(query);
  const [found = []] = rowsOf(await cluster.wire.execute(statement, row.values.slice(0, key.length), options));

  const [values, metadata] = [[...row.values], [...row.metadata]];
  for (const [index, column] of columns) {
    const [inTarget, times] = found.splice(0, hasTimes ? 2 : 1);
    const [value, own] = [values[index], metadata[index]];
    if (!value || !own || !inTarget) continue;
    if (column.type.kind === 'counter') values[index] = difference(value, inTarget);
    else [values[index], metadata[index]] = missingElements(column, value, own, inTarget, times);
  }
  return { ...row, values, metadata };
}

function difference(wanted: Buffer, inTarget: Buffer): BoundValue {
  const change = BigInt.asIntN(64, wanted.readBigInt64BE() - inTarget.readBigInt64BE());
  return change === 0n ? undefined : encodeInt64(change);
}

/** An element is applied if the target has its write time. Before 5.0, if the target's list starts with the row's. */
function missingElements(
  { type }: CqlColumn,
  value: Buffer,
  own: ColumnMetadata,
  inTarget: Buffer,
  times: Cell | undefined,
): [BoundValue, ColumnMetadata] {
  if (!times) return [inTarget.subarray(4, value.length).equals(value.subarray(4)) ? undefined : value, own];
  const written = new Set(metadataList(decodeMetadata(times, null, true, 0)).map(({ writeTime }) => writeTime));
  if (!isPerElement(own)) return [written.has(own.writeTime) ? undefined : value, own];
  const rest = keepElements(type, value, own, ({ writeTime }) => !written.has(writeTime));
  return [rest.value ?? undefined, rest.metadata];
}
