/** What it means when a row of the target is not the source's. */

import type { SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { liveAt, metadataList, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import { type Cell, sameCell } from '../../../model/values/elements';
import { differsInMetadata, type MetadataRules, REPAIR_DRIFT } from '../plan/cell-metadata';
import type { VerifyPlan } from '../plan/records';

/** A row that the scans saw differ. */
export interface CandidateMismatch {
  readonly key: readonly Cell[];
  readonly exported?: RowWithMetadata | undefined;
  /** About the size of the row, if it has been seen. */
  readonly bytes?: number | undefined;
  /** Set where the row can be read again from the source. */
  readonly sourceKey?: readonly Cell[] | undefined;
  /** Set where a search of the source, begun after this time, did not find it. That says nothing of a later write. */
  readonly absentAt?: bigint | undefined;
}

export interface Mismatch {
  readonly candidate: CandidateMismatch;
  readonly kind: 'missing' | 'different' | 'extra';
  /** The places of the columns that differ. */
  readonly columns: readonly number[];
  readonly expected: RowWithMetadata | undefined;
  readonly actual: SelectedRow | undefined;
  /** Whether writes since the export explain it. */
  readonly isNewer: boolean;
}

/** A TTL counts whole seconds from when the server got the write, so a cell may end this much early or late. */
const EXPIRY_SLACK = 2;

/** What should be read under a key at a time: the row, or for a key with no clustering columns, its static values. */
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
  return [0, -1, 1, -EXPIRY_SLACK, EXPIRY_SLACK].some((shift) => {
    const expected = expectedAt(row, key, columns, now + shift);
    return expected && actual
      ? differingColumns(expected, actual, key.length, metadata).length === 0
      : !expected && !actual;
  });
}

/** The key is left out: the row was found by it, and as a key 1.5 finds 1.50. */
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

export function newestWrite(stamps: readonly SelectedRow['metadata'][number][]): bigint | undefined {
  return stamps
    .flatMap(metadataList)
    .reduce<bigint | undefined>(
      (newest, { writeTime }) => (newest !== undefined && newest > writeTime ? newest : writeTime),
      undefined,
    );
}

/** Those of the row's own cells. Static cells are the partition's, which has a key with no clustering columns. */
export function ownMetadata(
  row: SelectedRow,
  key: readonly Cell[],
  columns: readonly CqlColumn[],
): SelectedRow['metadata'] {
  const isStaticOnly = key.includes(null);
  return row.metadata.filter((stamps, index) => stamps && (columns[index]?.role === 'static') === isStaticOnly);
}

/** Whether a row that a search of the source missed has no cell left from before that search. */
export function isRewritten(
  { key, absentAt }: CandidateMismatch,
  row: SelectedRow,
  columns: readonly CqlColumn[],
): boolean {
  if (absentAt === undefined) return false;
  const stamps = ownMetadata(row, key, columns).flatMap(metadataList);
  return stamps.length > 0 && stamps.every(({ writeTime }) => writeTime > absentAt);
}

/** `since` is the time, in microseconds, after which a write to the target may rightly stand over the export. */
export function mismatchOf(
  suspect: CandidateMismatch,
  expected: RowWithMetadata | undefined,
  actual: SelectedRow | undefined,
  since: bigint | undefined,
  { mapping, metadata, verifiedTimes }: VerifyPlan,
): Mismatch {
  const wasVerified = verifiedTimes?.includes(String(expected?.liveness?.writeTime)) ?? false;
  if (!actual) return { candidate: suspect, kind: 'missing', columns: [], expected, actual, isNewer: wasVerified };
  const isAfter = (stamps: readonly SelectedRow['metadata'][number][]): boolean =>
    since !== undefined && (newestWrite(stamps) ?? since) > since + REPAIR_DRIFT;
  // Any row of the partition may have written its static cells, so they speak only for a row that has no others.
  const own = ownMetadata(actual, suspect.key, mapping.columns);
  const isRowNewer = isAfter(own.length > 0 ? own : actual.metadata);
  if (!expected) return { candidate: suspect, kind: 'extra', columns: [], expected, actual, isNewer: isRowNewer };
  const columns = differingColumns(expected, actual, suspect.key.length, metadata);
  // A cell that shows no time, such as a deleted one, goes by the rest of its row.
  const isNewer =
    wasVerified || columns.every((index) => (actual.metadata[index] ? isAfter([actual.metadata[index]]) : isRowNewer));
  return { candidate: suspect, kind: 'different', columns, expected, actual, isNewer };
}

type Version = Pick<SelectedRow, 'values' | 'metadata'>;

/** Whether two readings of a row have the same values and write times. */
export function sameVersion(a: Version | undefined, b: Version | undefined): boolean {
  const times = (row: Version): string =>
    row.metadata
      .flatMap(metadataList)
      .map(({ writeTime }) => writeTime)
      .join();
  if (!a || !b) return a === b;
  return a.values.every((value, index) => sameCell(value, b.values[index])) && times(a) === times(b);
}
