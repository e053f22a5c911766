/** Classifies the difference between a target row and its source row. */

import type { ReadableMetadata, SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { liveAt, maxMetadata, metadataList, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import { type Cell, sameCell } from '../../../model/values/elements';
import { differsInMetadata, type MetadataRules, REPAIR_DRIFT } from '../plan/cell-metadata';
import type { VerifyPlan } from '../plan/records';

/** A row that differed in the scans. It is read again before it counts as a mismatch. */
export interface CandidateMismatch {
  readonly key: readonly Cell[];
  readonly exported?: RowWithMetadata | undefined;
  /** The row's approximate size, if known. */
  readonly bytes?: number | undefined;
  /** Set if the row can be read again from the source. */
  readonly sourceKey?: readonly Cell[] | undefined;
  /** Set if a search of the source that began after this time did not find the row. It may have been written since. */
  readonly absentAt?: bigint | undefined;
}

/** One read of a row from both sides. */
export interface RowPair {
  readonly source: RowWithMetadata | undefined;
  readonly target: SelectedRow | undefined;
}

export interface Mismatch {
  readonly candidate: CandidateMismatch;
  readonly read: RowPair;
  readonly kind: 'missing' | 'different' | 'extra';
  /** The indexes of the columns that differ. */
  readonly columns: readonly number[];
  readonly expected: RowWithMetadata | undefined;
  readonly actual: SelectedRow | undefined;
  /** Whether writes since the export explain it. */
  readonly isNewer: boolean;
}

/** A TTL counts whole seconds from when the server got the write, so a cell may expire this much early or late. */
const EXPIRY_TOLERANCE = 2;

/** What a read of this key should return at `now`. With null clustering columns, that is only the static values. */
export function expectedAt(
  row: RowWithMetadata | undefined,
  key: readonly Cell[],
  columns: readonly CqlColumn[],
  now: number,
): RowWithMetadata | undefined {
  const isStaticOnly = key.includes(null);
  const live = row && liveAt(isStaticOnly ? { ...row, liveness: undefined } : row, columns, now);
  return isStaticOnly || live?.liveness ? live : undefined;
}

/** Key columns are not compared: the row was found by its key, and the decimal key 1.5 also finds 1.50. */
export function differingColumns(
  expected: RowWithMetadata,
  actual: SelectedRow,
  keyColumns: number,
  metadata: MetadataRules | undefined,
): number[] {
  const differs = (index: number): boolean =>
    !sameCell(expected.values[index], actual.values[index]) ||
    differsInMetadata(metadata, index, expected.metadata[index], actual.metadata[index]);
  return expected.values.flatMap((_, index) => (index >= keyColumns && differs(index) ? [index] : []));
}

export function newestWrite(columns: readonly ReadableMetadata[]): bigint | undefined {
  return maxMetadata(columns)?.writeTime;
}

/** The metadata of the row's non-static cells. For a key with null clustering columns, that of the static cells. */
export function ownMetadata(row: SelectedRow, key: readonly Cell[], columns: readonly CqlColumn[]) {
  const isStaticOnly = key.includes(null);
  return row.metadata.filter((cells, index) => cells && (columns[index]?.role === 'static') === isStaticOnly);
}

/**
 * Undefined if the target has the source's row. A write to the target after `since` (in microseconds) counts as newer
 * than the export, and not as an error.
 */
export function mismatchOf(
  candidate: CandidateMismatch,
  read: RowPair,
  since: bigint | undefined,
  { mapping, metadata, verifiedTimes }: VerifyPlan,
  now: number,
): Mismatch | undefined {
  const [{ key }, actual] = [candidate, read.target];
  const matchesAt = (shift: number): boolean => {
    const row = expectedAt(read.source, key, mapping.columns, now + shift);
    return row && actual ? differingColumns(row, actual, key.length, metadata).length === 0 : !row && !actual;
  };
  if ([0, -1, 1, -EXPIRY_TOLERANCE, EXPIRY_TOLERANCE].some(matchesAt)) return undefined;

  const expected = expectedAt(read.source, key, mapping.columns, now);
  const rows = { candidate, read, expected, actual };
  const wasVerified = verifiedTimes?.includes(String(expected?.liveness?.writeTime)) ?? false;
  if (!actual) return { ...rows, kind: 'missing', columns: [], isNewer: wasVerified };
  const isAfter = (cells: readonly ReadableMetadata[]): boolean =>
    since !== undefined && (newestWrite(cells) ?? since) > since + REPAIR_DRIFT;
  // Any row of the partition may have written the static cells, so they count only if the row has no other cells.
  const own = ownMetadata(actual, key, mapping.columns);
  const isRowNewer = isAfter(own.length > 0 ? own : actual.metadata);
  if (!expected) return { ...rows, kind: 'extra', columns: [], isNewer: isRowNewer };
  const columns = differingColumns(expected, actual, key.length, metadata);
  // For a cell without a write time, such as a deleted one, the rest of the row decides.
  const isNewer =
    wasVerified || columns.every((index) => (actual.metadata[index] ? isAfter([actual.metadata[index]]) : isRowNewer));
  return { ...rows, kind: 'different', columns, isNewer };
}

type Version = Pick<SelectedRow, 'values' | 'metadata'>;

/** Whether two reads of a row returned the same values and write times. */
export function sameVersion(a: Version | undefined, b: Version | undefined): boolean {
  const times = (row: Version): string =>
    row.metadata
      .flatMap(metadataList)
      .map(({ writeTime }) => writeTime)
      .join();
  if (!a || !b) return a === b;
  return a.values.every((value, index) => sameCell(value, b.values[index])) && times(a) === times(b);
}
