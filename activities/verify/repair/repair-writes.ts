/** Computes the writes that repair a row. They never overwrite a newer write. */

import type { RowWrite } from '../../../connectors/cassandra/write/row-statements';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn } from '../../../model/cql/table-schema';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import { type ColumnMetadata, isPerElement } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import { type Mismatch, newestWrite } from '../recheck/mismatch';

export interface RepairRules {
  readonly columns: readonly CqlColumn[];
  /** A cell that the source lacks is cleared only if it is no newer than this. Undefined where the source is always right. */
  readonly clearsUpTo: bigint | undefined;
  /** Whether a write at the source's write time has already lost, as it does against a tombstone with the same time. */
  readonly isSecondTry: boolean;
}

export function repairWrites({ kind, expected, actual, columns: differing }: Mismatch, rules: RepairRules): RowWrite[] {
  if (!expected) return [];
  const { columns, clearsUpTo, isSecondTry } = rules;
  const later = isSecondTry ? 1n : 0n;
  const statics = (index: number): boolean => columns[index]?.role === 'static';
  if (kind === 'missing') {
    // The partition's static values can be read only once the row is back, and a static list must not be written twice.
    const values = expected.values.map((value, index) =>
      statics(index) && expected.liveness ? undefined : (value ?? undefined),
    );
    const moved = (cell: CellMetadata): CellMetadata => ({ ...cell, writeTime: cell.writeTime + later });
    const metadata = expected.metadata.map((cells) => mapMetadata(cells, moved));
    return [{ values, metadata, liveness: expected.liveness && moved(expected.liveness) }];
  }

  const key = columns.map((column, index): BoundValue => (isKeyColumn(column) ? expected.values[index] : undefined));
  return differing.flatMap((index) => {
    const column = columns[index] as CqlColumn;
    const value = expected.values[index] ?? null;
    const metadata = expected.metadata[index] as ColumnMetadata;
    const sourceTime = newestWrite([metadata]) ?? 0n;
    const targetTime = newestWrite([actual?.metadata[index]]);
    const write = (bound: BoundValue, at: ColumnMetadata): RowWrite => ({
      values: key.with(index, bound),
      metadata: expected.metadata.map(() => at),
      liveness: undefined,
    });
    // Setting a collection deletes only what is older than the statement.
    const clear = (upTo: bigint): RowWrite =>
      write(null, { writeTime: upTo + (isMultiCell(column.type) ? 1n : 0n), expiry: 0 });
    const at = (writeTime: bigint): ColumnMetadata => mapMetadata(metadata, ({ expiry }) => ({ writeTime, expiry }));
    if (column.type.kind === 'counter') return value ? [write(value, metadata)] : [];
    if (value === null) {
      const time = targetTime ?? clearsUpTo ?? sourceTime;
      return clearsUpTo === undefined || time <= clearsUpTo ? [clear(time)] : [];
    }
    // An earlier repair may have left its cells one microsecond after the source's.
    const isNewer = targetTime !== undefined && targetTime > sourceTime + (isMultiCell(column.type) ? 1n : 0n);
    if (!isMultiCell(column.type))
      return isNewer ? [] : [write(value, at(sourceTime + (targetTime === sourceTime ? 1n : later)))];
    if (isNewer && clearsUpTo !== undefined) return [];
    const time = targetTime !== undefined && targetTime > sourceTime ? targetTime : sourceTime;
    return [clear(time), write(value, at(time + 1n))];
  });
}

function mapMetadata(metadata: ColumnMetadata, change: (cell: CellMetadata) => CellMetadata): ColumnMetadata {
  return isPerElement(metadata) ? metadata.map((cell) => cell && change(cell)) : change(metadata);
}
