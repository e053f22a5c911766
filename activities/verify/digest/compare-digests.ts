import { indexes, mapInParallel } from '../../../model/concurrency/parallel';
import type { Task } from '../../../model/task/task';
import type { VerifyInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { partialRefusal } from '../plan/partial-export';
import { type BucketGroup, type Comparison, partialReason, verifyContext } from '../plan/records';
import { Digests } from './digests';

/** The memory limit of one group, and the overhead of each row in memory. */
const GROUP_BYTES = 64 << 20;
const ROW_OVERHEAD = 160;

/** Tests lower `groupBytes`. */
export async function compareDigests(
  connections: Connections,
  input: VerifyInput,
  task: Task,
  groupBytes = GROUP_BYTES,
): Promise<{ groups: number }> {
  const { folder, paths, plan } = await verifyContext(connections, input);
  const sum = async (kind: 'part-digests' | 'range-digests', count: number): Promise<Digests> => {
    const total = new Digests(0, plan.buckets);
    await mapInParallel(indexes(count), 8, async (index) =>
      total.merge(await folder.bytes(paths.workFile(kind, index), undefined, task)),
    );
    return total;
  };
  const comparison = await folder.once<Comparison>(paths.comparison, async () => {
    const [expected, found] = [
      await sum('part-digests', plan.table.parts.length),
      await sum('range-digests', plan.ranges),
    ];
    const differing = indexes(plan.buckets).filter((bucket) => expected.differs(found, bucket));
    const bytesOf = (bucket: number): number =>
      Math.max(...[expected, found].map((side) => side.bytes(bucket) + side.rows(bucket) * ROW_OVERHEAD));
    const { rejected, unrecorded } = expected;
    return { groups: groupsOf(differing, bytesOf, groupBytes), rejected, unrecorded };
  });
  const groups = comparison.groups.length;
  const partial = plan.needsWholeExport && groups > 0 && partialReason(plan, comparison);
  if (partial) throw partialRefusal(plan.mapping, partial);
  return { groups };
}

export function groupsOf(
  buckets: readonly number[],
  bytesOf: (bucket: number) => number,
  limit: number,
): BucketGroup[] {
  const groups: BucketGroup[] = [];
  let open: { buckets: number[]; bytes: number } | undefined;
  for (const bucket of buckets) {
    const bytes = bytesOf(bucket);
    if (bytes > limit) {
      const slices = Math.ceil(bytes / limit);
      groups.push(...indexes(slices).map((slice) => ({ buckets: [bucket], slice, slices })));
      continue;
    }
    if (!open || open.bytes + bytes > limit) {
      open = { buckets: [], bytes: 0 };
      groups.push({ buckets: open.buckets, slice: 0, slices: 1 });
    }
    open.buckets.push(bucket);
    open.bytes += bytes;
  }
  return groups;
}
