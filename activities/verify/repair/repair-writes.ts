/** Works out the writes that put a row right without standing over a newer one. */

import type { RowWrite } from '../../../connectors/cassandra/write/row-statements';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { CqlColumn } from '../../../model/cql/table-schema';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import { type ColumnMetadata, isPerElement, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import { type Mismatch, newestWrite } from '../recheck/mismatch';

export interface RepairRules {
  readonly columns: readonly CqlColumn[];
  /** A cell that the source lacks is cleared only if it is no newer than this. Undefined where the source is always right. */
  readonly clearsUpTo: bigint | undefined;
  /** Whether a write at the source's own time has failed already, as it does against a tombstone of that very time. */
  readonly isSecondTry: boolean;
}

export function repairWrites({ kind, expected, actual, columns: differing }: Mismatch, rules: RepairRules): RowWrite[] {
  if (!expected) return [];
  const { columns, clearsUpTo, isSecondTry } = rules;
  const later = isSecondTry ? 1n : 0n;
  const statics = (index: number): boolean => columns[index]?.role === 'static';
  if (kind === 'missing') {
    // Static values show only once the row is back, and a static list must not be written twice.
    const values = expected.values.map((value, index) =>
      statics(index) && expected.liveness ? undefined : (value ?? undefined),
    );
    const moved = (stamp: CellMetadata): CellMetadata => ({ ...stamp, writeTime: stamp.writeTime + later });
    return [
      {
        values,
        metadata: expected.metadata.map((stamps) => mapStamps(stamps, moved)),
        liveness: expected.liveness && moved(expected.liveness),
      },
    ];
  }

  return differing.flatMap((index) => {
    const [column, value, stamps] = [
      columns[index] as CqlColumn,
      expected.values[index] ?? null,
      expected.metadata[index] as ColumnMetadata,
    ];
    const ours = newestWrite([stamps]) ?? 0n;
    const theirs = newestWrite([actual?.metadata[index]]);
    const write = (bound: BoundValue, at: ColumnMetadata): RowWrite => oneColumn(expected, columns, index, bound, at);
    // Setting a collection deletes only what is older than the statement.
    const clear = (upTo: bigint): RowWrite =>
      write(null, { writeTime: upTo + (isMultiCell(column.type) ? 1n : 0n), expiry: 0 });
    const at = (writeTime: bigint): ColumnMetadata => mapStamps(stamps, ({ expiry }) => ({ writeTime, expiry }));
    if (column.type.kind === 'counter') return value ? [write(value, stamps)] : [];
    if (value === null) {
      const time = theirs ?? clearsUpTo ?? ours;
      return clearsUpTo === undefined || time <= clearsUpTo ? [clear(time)] : [];
    }
    // An earlier repair may have left its cells one microsecond after the source's.
    const isNewer = theirs !== undefined && theirs > ours + (isMultiCell(column.type) ? 1n : 0n);
    if (!isMultiCell(column.type)) return isNewer ? [] : [write(value, at(ours + (theirs === ours ? 1n : later)))];
    if (isNewer && clearsUpTo !== undefined) return [];
    const time = theirs !== undefined && theirs > ours ? theirs : ours;
    return [clear(time), write(value, at(time + 1n))];
  });
}

function mapStamps(stamps: ColumnMetadata, change: (stamp: CellMetadata) => CellMetadata): ColumnMetadata {
  return isPerElement(stamps) ? stamps.map((stamp) => stamp && change(stamp)) : change(stamps);
}

function oneColumn(
  row: RowWithMetadata,
  columns: readonly CqlColumn[],
  index: number,
  value: BoundValue,
  stamps: ColumnMetadata,
): RowWrite {
  const isKey = (place: number): boolean => ['partition', 'clustering'].includes(columns[place]?.role ?? '');
  return {
    values: row.values.map((own, place) => (place === index ? value : isKey(place) ? own : undefined)),
    metadata: row.metadata.map(() => stamps),
    liveness: undefined,
  };
}
