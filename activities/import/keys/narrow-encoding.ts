import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { type StagedPart, stagedEncoder } from '../../../connectors/rows/staged-part';
import type { ImportPlan } from '../../records/import-records';

/**
 * For work that needs only keys and static values: omits the regular columns whose values are never rejected.
 * Their largest size counts towards the row size limit, so a row that passes this encoding also passes the full one.
 */
export async function narrowEncoding(plan: ImportPlan, part: StagedPart): Promise<RowEncoding | undefined> {
  // Rows from Cassandra can have values in their side columns.
  if (plan.table.cassandra) return undefined;
  const sizes = plan.mapping.columns.map(({ role, origin }) =>
    role === 'regular' && !('rule' in origin) ? stagedEncoder(plan.table, origin).sizeSql : undefined,
  );
  const leftOut = sizes.filter((size) => size !== undefined);
  if (leftOut.length === 0) return undefined;
  return new RowEncoding(plan.table, {
    mapping: { columns: plan.mapping.columns.filter((_, index) => sizes[index] === undefined) },
    writeTime: plan.writeTime,
    maxRowBytes: plan.maxRowBytes - (await part.maxBytes(leftOut)),
  });
}
