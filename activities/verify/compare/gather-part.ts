import type { RowBlock } from '../../../connectors/rows/row-block';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { StagedPart } from '../../../connectors/rows/staged-part';
import { bucketOf, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import { unkeyedColumns } from '../../../model/mapping/mapping';
import type { Task } from '../../../model/task/task';
import type { VerifyPartInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { partOf } from '../../records/import-records';
import { eachExpectedRow } from '../digest/digest-part';
import { bucketOfToken } from '../digest/digests';
import { type Comparison, type VerifyPlan, verifyContext } from '../plan/records';
import { sourceKeyIndexes, stagedCqlType } from '../plan/source-table';
import { writeExpected } from './expected-rows';

/** Stores the rows of a part that are in differing buckets, sorted into their groups. */
export async function gatherPart(
  connections: Connections,
  input: VerifyPartInput,
  task: Task,
): Promise<{ rows: number }> {
  const context = await verifyContext(connections, input);
  const { folder, paths, plan } = context;
  const file = partOf(plan.table, input.part);
  const { groups } = await folder.requireCached<Comparison>(paths.comparison);
  const firstGroupOf = new Map(
    groups.flatMap(({ buckets, slice }, group) =>
      slice === 0 ? buckets.map((bucket) => [bucket, group] as const) : [],
    ),
  );
  const shuffle = new ShuffleWriter(groups.length);
  await StagedPart.use(folder, plan.table, file, task, async (part) => {
    const keyEncoding = plan.hasLiveSource ? sourceKeyEncoding(plan) : undefined;
    const keyBlocks: RowBlock[] = [];
    for await (const block of keyEncoding ? part.blocks(keyEncoding) : []) keyBlocks.push(block);
    await eachExpectedRow(context, input.part, part, task, (block, row) => {
      const first = firstGroupOf.get(bucketOfToken(block.tokenHigh(row), plan.buckets));
      if (first === undefined) return;
      block.shape.hashKey(block.bytes, block.start(row));
      const group = first + bucketOf(block.shape.hash[3] as number, groups[first]?.slices ?? 1);
      const keys = keyBlocks.findLast(({ firstRow }) => firstRow <= block.firstRow + row);
      const keyRow = block.firstRow + row - (keys?.firstRow ?? 0);
      writeExpected(shuffle.bucket(group), block, row, keys?.bytes.subarray(keys.start(keyRow), keys.end(keyRow)));
    });
  });
  await shuffle.store(folder, paths.workFile('rows', input.part), task);
  return { rows: file.rows };
}

/** Encodes only the source's primary key of each staged row, since the target may not have all of its columns. */
function sourceKeyEncoding(plan: VerifyPlan): RowEncoding {
  const { table } = plan;
  const columns = unkeyedColumns(
    sourceKeyIndexes(table).map((staged) => ({ staged, type: stagedCqlType(table, staged) })),
  );
  return new RowEncoding(
    { ...table, cassandra: table.cassandra && { ...table.cassandra, statics: [] } },
    { ...plan, mapping: { columns } },
  );
}
