/** Cassandra hides every cell that is no newer than its column's last drop, even after the column is added again. */

import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { readDroppedColumns } from '../../connectors/cassandra/cql/schema';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableLayout } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';

/**
 * `writeTime`, in microseconds, applies to rows that have none of their own. `isCertain` means that every value of the
 * column would be lost.
 */
export async function droppedColumnProblems(
  cluster: Cluster,
  layout: TableLayout,
  mapping: TableMapping,
  writeTime: bigint,
): Promise<{ message: string; isCertain: boolean }[]> {
  const dropped = await readDroppedColumns(cluster, mapping);
  const hasOwnTimes = layout.sideColumns.includes('writeTime');
  return mapping.columns.flatMap(({ name, type }) => {
    const droppedAt = dropped.get(name);
    if (droppedAt === undefined || type.kind === 'counter' || (!hasOwnTimes && writeTime > droppedAt)) return [];
    const cause = `The column ${name} of ${cqlTable(mapping)} was dropped at ${timeText(droppedAt)} and added again, so Cassandra discards`;
    const message = hasOwnTimes
      ? `${cause} each value whose write time is before that drop. To keep those, load a new table, or add a column of another name and use \`rename\`.`
      : `${cause} its values, which are written at ${timeText(writeTime)}. ` +
        'Set a later `write.timestamp`, load a new table, or leave the column out with `drop`.';
    return [{ message, isCertain: !hasOwnTimes }];
  });
}

function timeText(microseconds: bigint): string {
  return new Date(Number(microseconds / 1000n)).toJSON() ?? `${microseconds} µs`;
}
