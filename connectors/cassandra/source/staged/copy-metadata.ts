/** Chooses the write times and expiries for a row's copy, given that CQL returns only some of them. */

import { type CqlColumn, isKeyColumn } from '../../../../model/cql/table-schema';
import type { UnknownTtl } from '../../../../model/job/schema';
import type { CellMetadata } from '../../../../model/manifest/cell-details';
import type { TableLayout } from '../../../../model/manifest/manifest';
import { maxMetadata, metadataList } from '../../../../model/mapping/row-metadata';
import type { MetadataReader, ReadableMetadata, SelectedRow } from '../../scan/metadata-reader';

export interface StagingRules {
  /** Its first columns are the layout's, in the same order. */
  readonly reader: MetadataReader;
  readonly layout: Pick<TableLayout, 'columns' | 'sideColumns'>;
  /** In microseconds: the write time for a static collection, if no static column has a readable one. */
  readonly exportTime: bigint;
  readonly unknownTtl?: UnknownTtl | undefined;
}

export interface CopyMetadata {
  /** The metadata of the newest exported cell. Undefined where the row has none that is readable. */
  readonly row: CellMetadata | undefined;
  /** The expiry of a cell that has no entry in `cells`, or 0. */
  readonly expiry: number;
  /** One for each of the layout's columns. */
  readonly cells: readonly ReadableMetadata[];
  /** Set where a cell that is not exported expires after all that are, and so keeps the row's key alive. */
  readonly key: CellMetadata | undefined;
  /** Whether `unknownTtl` decided the expiry of a regular value or of the key, and of a static value. */
  readonly hasUnknownTtl: boolean;
  readonly hasUnknownStaticTtl: boolean;
  /** Whether every cell has a TTL, so that the key is assumed to expire with the last of them. */
  readonly endsWithLastCell: boolean;
}

export function copyMetadata({ reader, layout, exportTime, unknownTtl }: StagingRules, row: SelectedRow): CopyMetadata {
  const kept = reader.columns.slice(0, layout.columns.length);
  const metadataOf = (role: CqlColumn['role'], columns = reader.columns): ReadableMetadata[] =>
    row.metadata.filter((_, index) => columns[index]?.role === role);
  const ofRow = maxMetadata([...metadataOf('regular'), row.others]);
  const ofNewest = newest(metadataOf('regular', kept)) ?? ofRow;
  const defaultExpiry = reader.defaultTtl > 0 ? row.readTime + reader.defaultTtl : 0;

  const unknown = new Set<CqlColumn['role']>();
  /** `likely` is the expiry that the row's other cells or the table's default TTL suggest. */
  const expiryOfUnknown = (role: CqlColumn['role'], likely: number): number => {
    if (likely !== 0) unknown.add(role);
    return unknownTtl === 'inherit' ? likely : 0;
  };
  const cells = kept.map((column, index): ReadableMetadata => {
    const readable = row.metadata[index];
    if (readable || !row.values[index] || isKeyColumn(column) || column.type.kind === 'counter') return readable;
    const otherCells =
      column.role === 'static'
        ? (maxMetadata(metadataOf('static')) ?? { writeTime: exportTime, expiry: defaultExpiry })
        : ofRow;
    return otherCells && { writeTime: otherCells.writeTime, expiry: expiryOfUnknown(column.role, otherCells.expiry) };
  });
  const expiry = ofNewest?.expiry ?? (holdsOnlyStatics(reader, row) ? 0 : expiryOfUnknown('regular', defaultExpiry));

  const longest = maxMetadata(cells.filter((_, index) => kept[index]?.role === 'regular'))?.expiry ?? 0;
  const keyExpiresLater = ofRow !== undefined && longest !== 0 && (ofRow.expiry === 0 || ofRow.expiry > longest);
  return {
    row: ofNewest,
    expiry,
    cells,
    key: keyExpiresLater ? ofRow : undefined,
    hasUnknownTtl: unknown.has('regular'),
    hasUnknownStaticTtl: unknown.has('static'),
    endsWithLastCell: (ofRow?.expiry ?? 0) !== 0 && !unknown.has('regular'),
  };
}

/** Whether this is the row that CQL returns for a partition with static values and no rows. */
export function holdsOnlyStatics({ columns }: MetadataReader, { values }: SelectedRow): boolean {
  return columns.some(({ role }, index) => role === 'clustering' && values[index] === null);
}

function newest(cells: readonly ReadableMetadata[]): CellMetadata | undefined {
  const all = cells.flatMap(metadataList);
  const writeTime = maxMetadata(all)?.writeTime;
  return maxMetadata(all.filter((cell) => cell.writeTime === writeTime));
}
