import { cqlTable } from '../../model/cql/cql-names';
import { RefusedError } from '../../model/errors/errors';
import type { StagedTable } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';

const DEFAULT_GC_GRACE_SECONDS = 864_000;

/** Once a tombstone is purged, an older write that is replayed brings its row back. */
export function refuseStale(exportId: string, table: StagedTable, mapping: TableMapping): void {
  const [grace, age] = [graceOf(mapping), ageOf(table.readTime)];
  if (age <= grace) return;
  throw new RefusedError(
    `Export ${exportId} is ${Math.ceil(age)} s old, and gc_grace_seconds of ${cqlTable(mapping)} is ${grace}, so it could bring back rows that were deleted there since. ` +
      'Make a new export or raise gc_grace_seconds. If nothing was deleted, add --allow-stale.',
  );
}

/** The warning for a job that has --allow-stale. */
export function staleWarnings(table: StagedTable, mapping: TableMapping): string[] {
  const [grace, age] = [graceOf(mapping), ageOf(table.readTime)];
  const warning = `The export is ${Math.ceil(age)} s old, and gc_grace_seconds is ${grace}: rows that were deleted since may be back.`;
  return age <= grace ? [] : [warning];
}

/** Like `refuseStale`, for files that would be written again with the write times of their first load. */
export function refuseStaleFiles(writeTimes: readonly string[], mapping: TableMapping): void {
  const grace = graceOf(mapping);
  if (writeTimes.every((time) => ageOf(time) <= grace)) return;
  throw new RefusedError(
    `Unchanged files would be written again that were first loaded more than gc_grace_seconds (${grace}) ago, which could ` +
      `bring back rows that were deleted from ${cqlTable(mapping)} since. Leave those files out of \`from\`. If nothing was ` +
      'deleted, add --allow-stale. To overwrite all later changes, run the job with --reload.',
  );
}

const graceOf = ({ options }: TableMapping): number => Number(options.gc_grace_seconds ?? DEFAULT_GC_GRACE_SECONDS);

/** In seconds, of a time in microseconds. */
const ageOf = (time: string): number => (Date.now() - Number(BigInt(time) / 1000n)) / 1000;
