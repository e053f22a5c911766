/** The write times and expiries that a row's copy gets, where CQL shows only some of them. */

import { type CqlColumn, isKeyColumn } from '../../../../model/cql/table-schema';
import type { UnknownTtl } from '../../../../model/job/schema';
import type { CellMetadata } from '../../../../model/manifest/cell-details';
import type { TableLayout } from '../../../../model/manifest/manifest';
import {
  allMetadata,
  type MetadataReader,
  maxMetadata,
  type ReadableMetadata,
  type SelectedRow,
} from '../../scan/metadata-reader';

export interface StagingRules {
  /** Its first columns are the layout's, in the same order. */
  readonly reader: MetadataReader;
  readonly layout: Pick<TableLayout, 'columns' | 'sideColumns'>;
  /** Microseconds: the write time of a static collection that shows none and has no static neighbour that does. */
  readonly exportTime: bigint;
  readonly unknownTtl?: UnknownTtl | undefined;
}

export interface CopyMetadata {
  /** That of the newest kept cell. Undefined where the row shows none. */
  readonly row: CellMetadata | undefined;
  /** What a cell with no entry in `cells` has, or 0. */
  readonly expiry: number;
  /** One for each of the layout's columns. */
  readonly cells: readonly ReadableMetadata[];
  /** Set where a cell that is not kept outlives all that are, and so keeps the row's key alive. */
  readonly key: CellMetadata | undefined;
  /** Whether `unknownTtl` decided the life of a regular value or of the key, and of a static value. */
  readonly hasUnknownTtl: boolean;
  readonly hasUnknownStaticTtl: boolean;
  /** Whether every cell shows a TTL, so that the key is taken to end with the last of them. */
  readonly endsWithLastCell: boolean;
}

export function copyMetadata({ reader, layout, exportTime, unknownTtl }: StagingRules, row: SelectedRow): CopyMetadata {
  const kept = reader.columns.slice(0, layout.columns.length);
  const stampsOf = (role: CqlColumn['role'], columns = reader.columns): ReadableMetadata[] =>
    row.metadata.filter((_, index) => columns[index]?.role === role);
  const ofRow = maxMetadata([...stampsOf('regular'), row.others]);
  const stamp = newest(stampsOf('regular', kept)) ?? ofRow;
  const defaultExpiry = reader.defaultTtl > 0 ? row.readTime + reader.defaultTtl : 0;

  const unknown = new Set<CqlColumn['role']>();
  /** `likely` is the expiry that the neighbours or the table's default suggest. */
  const expiryOfUnknown = (role: CqlColumn['role'], likely: number): number => {
    if (likely !== 0) unknown.add(role);
    return unknownTtl === 'inherit' ? likely : 0;
  };
  const cells = kept.map((column, index): ReadableMetadata => {
    const shown = row.metadata[index];
    if (shown || !row.values[index] || isKeyColumn(column) || column.type.kind === 'counter') return shown;
    const neighbours =
      column.role === 'static'
        ? (maxMetadata(stampsOf('static')) ?? { writeTime: exportTime, expiry: defaultExpiry })
        : ofRow;
    return neighbours && { writeTime: neighbours.writeTime, expiry: expiryOfUnknown(column.role, neighbours.expiry) };
  });
  const expiry = stamp?.expiry ?? (holdsOnlyStatics(reader, row) ? 0 : expiryOfUnknown('regular', defaultExpiry));

  const longest = maxMetadata(cells.filter((_, index) => kept[index]?.role === 'regular'))?.expiry ?? 0;
  const isOutlived = ofRow !== undefined && longest !== 0 && (ofRow.expiry === 0 || ofRow.expiry > longest);
  return {
    row: stamp,
    expiry,
    cells,
    key: isOutlived ? ofRow : undefined,
    hasUnknownTtl: unknown.has('regular'),
    hasUnknownStaticTtl: unknown.has('static'),
    endsWithLastCell: (ofRow?.expiry ?? 0) !== 0 && !unknown.has('regular'),
  };
}

/** Whether this is what a partition with static values and no rows reads as. */
export function holdsOnlyStatics({ columns }: MetadataReader, { values }: SelectedRow): boolean {
  return columns.some(({ role }, index) => role === 'clustering' && values[index] === null);
}

function newest(cells: readonly ReadableMetadata[]): CellMetadata | undefined {
  const stamps = allMetadata(cells);
  const writeTime = maxMetadata(stamps)?.writeTime;
  return maxMetadata(stamps.filter((stamp) => stamp.writeTime === writeTime));
}
