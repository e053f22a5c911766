/** Classifies the difference between a target row and its source row. */

import type { ReadableMetadata, SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { liveAt, metadataList, type RowWithMetadata } from '../../../model/mapping/row-metadata';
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

export interface Mismatch {
  readonly candidate: CandidateMismatch;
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

export function matches(
  row: RowWithMetadata | undefined,
  actual: SelectedRow | undefined,
  key: readonly Cell[],
  { mapping: { columns }, metadata }: VerifyPlan,
  now: number,
): boolean {
  return [0, -1, 1, -EXPIRY_TOLERANCE, EXPIRY_TOLERANCE].some((shift) => {
    const expected = expectedAt(row, key, columns, now + shift);
    return expected && actual
      ? differingColumns(expected, actual, key.length, metadata).length === 0
      : !expected && !actual;
  });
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

export function newestWrite(cells: readonly ReadableMetadata[]): bigint | undefined {
  return cells
    .flatMap(metadataList)
    .reduce<bigint | undefined>(
      (newest, { writeTime }) => (newest !== undefined && newest > writeTime ? newest : writeTime),
      undefined,
    );
}

/** The metadata of the row's non-static cells. For a key with null clustering columns, that of the static cells. */
export function ownMetadata(
  row: SelectedRow,
  key: readonly Cell[],
  columns: readonly CqlColumn[],
): SelectedRow['metadata'] {
  const isStaticOnly = key.includes(null);
  return row.metadata.filter((cells, index) => cells && (columns[index]?.role === 'static') === isStaticOnly);
}

/** Whether every cell of the row was written after the source search that did not find it. */
export function isRewritten(
  { key, absentAt }: CandidateMismatch,
  row: SelectedRow,
  columns: readonly CqlColumn[],
): boolean {
  if (absentAt === undefined) return false;
  const cells = ownMetadata(row, key, columns).flatMap(metadataList);
  return cells.length > 0 && cells.every(({ writeTime }) => writeTime > absentAt);
}

/** A write to the target after `since` (in microseconds) counts as newer than the export, and not as an error. */
export function mismatchOf(
  candidate: CandidateMismatch,
  expected: RowWithMetadata | undefined,
  actual: SelectedRow | undefined,
  since: bigint | undefined,
  { mapping, metadata, verifiedTimes }: VerifyPlan,
): Mismatch {
  const wasVerified = verifiedTimes?.includes(String(expected?.liveness?.writeTime)) ?? false;
  if (!actual) return { candidate, kind: 'missing', columns: [], expected, actual, isNewer: wasVerified };
  const isAfter = (cells: readonly ReadableMetadata[]): boolean =>
    since !== undefined && (newestWrite(cells) ?? since) > since + REPAIR_DRIFT;
  // Any row of the partition may have written the static cells, so they count only if the row has no other cells.
  const own = ownMetadata(actual, candidate.key, mapping.columns);
  const isRowNewer = isAfter(own.length > 0 ? own : actual.metadata);
  if (!expected) return { candidate, kind: 'extra', columns: [], expected, actual, isNewer: isRowNewer };
  const columns = differingColumns(expected, actual, candidate.key.length, metadata);
  // For a cell without a write time, such as a deleted one, the rest of the row decides.
  const isNewer =
    wasVerified || columns.every((index) => (actual.metadata[index] ? isAfter([actual.metadata[index]]) : isRowNewer));
  return { candidate, kind: 'different', columns, expected, actual, isNewer };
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
