import type { CqlColumn } from '../../../../model/cql/table-schema';
import {
  type CellDetail,
  type CellMetadata,
  metadataJson,
  ROW_KEY,
  sameMetadata,
} from '../../../../model/manifest/cell-details';
import type { SideColumn } from '../../../../model/manifest/manifest';
import { metadataList } from '../../../../model/mapping/row-metadata';
import type { ReadableMetadata, SelectedRow } from '../../scan/metadata-reader';
import { copyMetadata, type StagingRules } from './copy-metadata';
import { stageValue } from './stage-value';

/** A row as the export stages it: the staging text of the layout's columns, and then of its side columns. */
export function stageRow(rules: StagingRules, row: SelectedRow, copy = copyMetadata(rules, row)): (string | null)[] {
  const { reader, layout } = rules;
  const cells: [string, CellDetail][] = [];
  const statics: [string, CellDetail][] = [];
  const texts = layout.columns.map(({ name }, index) => {
    const [column, value] = [reader.columns[index] as CqlColumn, row.values[index] ?? null];
    if (value === null) return null;
    const { text, raw } = stageValue(column.type, value);
    const isStatic = column.role === 'static';
    const detail = {
      ...metadataDetail(copy.cells[index], isStatic ? undefined : copy.row),
      ...(raw !== undefined && { raw }),
    };
    if (Object.keys(detail).length > 0) (isStatic ? statics : cells).push([name, detail]);
    return text;
  });
  if (copy.key) cells.push([ROW_KEY, { stamp: metadataJson(copy.key) }]);

  const sides: Partial<Record<SideColumn, string | undefined>> = {
    writeTime: copy.row?.writeTime.toString(),
    expiry: copy.expiry === 0 ? undefined : String(copy.expiry),
    cells: jsonOf(cells),
    statics: jsonOf(statics),
  };
  return [...texts, ...layout.sideColumns.map((side) => sides[side] ?? null)];
}

function metadataDetail(metadata: ReadableMetadata, implied: CellMetadata | undefined): CellDetail {
  const [first, ...rest] = metadataList(metadata);
  if (!first) return {};
  if (rest.some((cell) => !sameMetadata(cell, first)))
    return { elements: [metadata].flat().map((cell) => (cell ? metadataJson(cell) : null)) };
  return implied && sameMetadata(first, implied) ? {} : { stamp: metadataJson(first) };
}

function jsonOf(details: readonly [string, CellDetail][]): string | undefined {
  return details.length === 0 ? undefined : JSON.stringify(Object.fromEntries(details));
}
