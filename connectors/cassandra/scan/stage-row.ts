import type { CqlColumn } from '../../../model/cql/table-schema';
import { type CellDetail, ROW_KEY, type Stamp, sameStamp, stampText } from '../../../model/manifest/cell-details';
import type { SideColumn } from '../../../model/manifest/manifest';
import { rowTimes, type StagingRules } from './row-times';
import { stageValue } from './stage-value';
import { allStamps, type ShownStamps, type StampedRow } from './stamped-reader';

/** A row as the export stages it: the staging text of the layout's columns, and then of its side columns. */
export function stageRow(rules: StagingRules, row: StampedRow, times = rowTimes(rules, row)): (string | null)[] {
  const { reader, layout } = rules;
  const cells: [string, CellDetail][] = [];
  const statics: [string, CellDetail][] = [];
  const texts = layout.columns.map(({ name }, index) => {
    const [column, value] = [reader.columns[index] as CqlColumn, row.values[index] ?? null];
    if (value === null) return null;
    const { text, raw } = stageValue(column.type, value);
    const isStatic = column.role === 'static';
    const detail = {
      ...stampDetail(times.cells[index], isStatic ? undefined : times.stamp),
      ...(raw !== undefined && { raw }),
    };
    if (Object.keys(detail).length > 0) (isStatic ? statics : cells).push([name, detail]);
    return text;
  });
  if (times.key) cells.push([ROW_KEY, { stamp: stampText(times.key) }]);

  const sides: Partial<Record<SideColumn, string | undefined>> = {
    writeTime: times.stamp?.writeTime.toString(),
    expiry: times.expiry === 0 ? undefined : String(times.expiry),
    cells: jsonOf(cells),
    statics: jsonOf(statics),
  };
  return [...texts, ...layout.sideColumns.map((side) => sides[side] ?? null)];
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
