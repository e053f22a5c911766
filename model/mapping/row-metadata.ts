import type { CqlType } from '../cql/cql-type';
import type { CqlColumn } from '../cql/table-schema';
import type { CellMetadata } from '../manifest/cell-details';
import { type Cell, joinElements, splitElements } from '../values/elements';

/** The metadata of a value, or of each of its elements or fields, with null for a null field. */
export type ColumnMetadata = CellMetadata | readonly (CellMetadata | null)[];

/** A row of the target table, in the order of its mapping's columns, with the write time and expiry of each value. */
export interface RowWithMetadata {
  readonly values: readonly Cell[];
  readonly metadata: readonly ColumnMetadata[];
  /** The row's primary key liveness. A partition that has only static values has none. */
  readonly liveness: CellMetadata | undefined;
}

export function isPerElement(metadata: ColumnMetadata): metadata is readonly (CellMetadata | null)[] {
  return Array.isArray(metadata);
}

export function metadataList(metadata: ColumnMetadata | undefined): CellMetadata[] {
  return metadata === undefined ? [] : isPerElement(metadata) ? metadata.filter((cell) => cell !== null) : [metadata];
}

export const expiryOf = ({ expiry }: CellMetadata): number => expiry || Number.POSITIVE_INFINITY;

/** The newest write time and the latest expiry, which may come from different cells. */
export function maxMetadata(columns: readonly (ColumnMetadata | undefined)[]): CellMetadata | undefined {
  const cells = columns.flatMap(metadataList);
  return cells.length === 0 ? undefined : cells.reduce(maxOfTwo);
}

export function maxOfTwo(a: CellMetadata, b: CellMetadata): CellMetadata {
  return {
    writeTime: (a.writeTime > b.writeTime ? a : b).writeTime,
    expiry: (expiryOf(a) > expiryOf(b) ? a : b).expiry,
  };
}

export function hasExpired(cell: CellMetadata, now: number): boolean {
  return expiryOf(cell) <= now;
}

/** Whether a collection or user type that is not frozen has no cell, and so reads back as null. */
export function hasNoElements(type: CqlType, value: Buffer): boolean {
  return type.kind === 'udt' ? splitElements(type, value).every((field) => field === null) : value.length <= 4;
}

/** A value's elements, each as the cells that make it: two for a map's entry, else one. */
export function entriesOf(type: CqlType, value: Buffer): Cell[][] {
  const cells = splitElements(type, value);
  const width = type.kind === 'map' ? 2 : 1;
  return Array.from({ length: cells.length / width }, (_, index) => cells.slice(index * width, (index + 1) * width));
}

/** The value with only the elements that pass. */
export function keepElements(
  type: CqlType,
  value: Buffer,
  metadata: readonly (CellMetadata | null)[],
  passes: (cell: CellMetadata) => boolean,
): { value: Cell; metadata: (CellMetadata | null)[] } {
  const marked = entriesOf(type, value).map((cells, index) => {
    const cell = metadata[index];
    return cell && passes(cell) ? { cells, cell } : { cells: [null], cell: null };
  });
  const kept = type.kind === 'udt' ? marked : marked.filter(({ cell }) => cell !== null);
  const rest = joinElements(
    type,
    kept.flatMap(({ cells }) => cells),
  );
  return { value: hasNoElements(type, rest) ? null : rest, metadata: kept.map(({ cell }) => cell) };
}

/** What has not expired of a row at `now`, in seconds, or undefined. Static values may expire after their row. */
export function liveAt(row: RowWithMetadata, columns: readonly CqlColumn[], now: number): RowWithMetadata | undefined {
  const liveness = row.liveness && !hasExpired(row.liveness, now) ? row.liveness : undefined;
  const metadata = [...row.metadata];
  const values = columns.map(({ role, type }, index): Cell => {
    const [value = null, own] = [row.values[index], metadata[index]];
    if (role === 'partition' || value === null || own === undefined) return value;
    if (role !== 'static' && !liveness) return null;
    if (role === 'clustering') return value;
    if (!metadataList(own).some((cell) => hasExpired(cell, now))) return value;
    if (!isPerElement(own)) return null;
    const rest = keepElements(type, value, own, (cell) => !hasExpired(cell, now));
    metadata[index] = rest.metadata;
    return rest.value;
  });
  const hasStatics = columns.some(({ role }, index) => role === 'static' && values[index] !== null);
  return liveness || hasStatics ? { values, metadata, liveness } : undefined;
}
