import { type CellDetail, type Stamp, sameStamp, stampText } from '../../../model/cell-details';
import type { SideColumn, TableLayout } from '../../../model/manifest';
import { type CqlColumn, isKeyColumn } from '../../../model/table-schema';
import { stageValue } from './stage-value';
import { allStamps, outlasting, type ShownStamps, type StampedReader, type StampedRow } from './stamped-reader';

export interface StagingRules {
  /** Its first columns are the layout's, in the same order. */
  readonly reader: StampedReader;
  readonly layout: Pick<TableLayout, 'columns' | 'sideColumns'>;
  /** Microseconds: the write time of a static collection that shows none and has no static neighbour that does. */
  readonly exportTime: bigint;
}

/** A row as the export stages it: the staging text of the layout's columns, and then of its side columns. */
export function stageRow(rules: StagingRules, row: StampedRow): (string | null)[] {
  const { reader, layout } = rules;
  const stampsOf = (role: CqlColumn['role']): ShownStamps[] =>
    row.stamps.filter((_, index) => reader.columns[index]?.role === role);
  const regular = stampsOf('regular');
  const inherited = outlasting([...regular, row.others]);
  const kept = row.stamps.slice(0, layout.columns.length);
  const rowStamp = newest(kept.filter((_, index) => reader.columns[index]?.role === 'regular')) ?? inherited;
  // What shows no TTL most likely has the table's, and then ends no later than this.
  const defaultExpiry = reader.defaultTtl > 0 ? row.clock + reader.defaultTtl : 0;

  const cells: [string, CellDetail][] = [];
  const statics: [string, CellDetail][] = [];
  const texts = layout.columns.map(({ name }, index) => {
    const [column, value] = [reader.columns[index] as CqlColumn, row.values[index] ?? null];
    if (value === null) return null;
    const { text, raw } = stageValue(column.type, value);
    const isStatic = column.role === 'static';
    let stamps = row.stamps[index];
    if (!stamps && !isKeyColumn(column) && column.type.kind !== 'counter') {
      stamps = isStatic
        ? (outlasting(stampsOf('static')) ?? { writeTime: rules.exportTime, expiry: defaultExpiry })
        : inherited;
    }
    const detail = { ...stampDetail(stamps, isStatic ? undefined : rowStamp), ...(raw !== undefined && { raw }) };
    if (Object.keys(detail).length > 0) (isStatic ? statics : cells).push([name, detail]);
    return text;
  });

  const expiry = rowStamp?.expiry ?? (holdsOnlyStatics(reader, row) ? 0 : defaultExpiry);
  const sides: Partial<Record<SideColumn, string | undefined>> = {
    writeTime: rowStamp?.writeTime.toString(),
    expiry: expiry === 0 ? undefined : String(expiry),
    cells: jsonOf(cells),
    statics: jsonOf(statics),
  };
  return [...texts, ...layout.sideColumns.map((side) => sides[side] ?? null)];
}

/** Whether this is what a partition with static values and no rows reads as. */
export function holdsOnlyStatics({ columns }: StampedReader, { values }: StampedRow): boolean {
  return columns.some(({ role }, index) => role === 'clustering' && values[index] === null);
}

function newest(cells: readonly ShownStamps[]): Stamp | undefined {
  const stamps = allStamps(cells);
  const writeTime = outlasting(stamps)?.writeTime;
  return outlasting(stamps.filter((stamp) => stamp.writeTime === writeTime));
}

function stampDetail(stamps: ShownStamps, implied: Stamp | undefined): CellDetail {
  const [first, ...rest] = allStamps([stamps]);
  if (!first) return {};
  if (rest.some((stamp) => !sameStamp(stamp, first)))
    return { elements: [stamps].flat().map((stamp) => (stamp ? stampText(stamp) : null)) };
  return implied && sameStamp(first, implied) ? {} : { stamp: stampText(first) };
}

function jsonOf(details: readonly [string, CellDetail][]): string | undefined {
  return details.length === 0 ? undefined : JSON.stringify(Object.fromEntries(details));
}
