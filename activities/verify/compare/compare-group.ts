import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { skipCells } from '../../../connectors/rows/row-shape';
import { bucketOf, readBuckets } from '../../../connectors/staging/shuffle-file';
import { addCounts } from '../../../model/results/results';
import type { Task } from '../../../model/task/task';
import { ByteWriter } from '../../../model/values/byte-writer';
import { type Cell, joinCells, splitCells } from '../../../model/values/elements';
import type { VerifyGroupInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { metadataReader, targetPages } from '../digest/digest-range';
import { tokensOf } from '../digest/digests';
import { type BucketGroup, type Comparison, type GroupRecord, type VerifyPlan, verifyContext } from '../plan/records';
import { keepsPartitions } from '../plan/source-table';
import { bytesIn } from '../recheck/batches';
import { differingColumns } from '../recheck/mismatch';
import { type ExpectedRow, ExpectedRows } from './expected-rows';
import { MismatchResolver } from './mismatch-resolver';

export async function compareGroup(
  connections: Connections,
  input: VerifyGroupInput,
  task: Task,
): Promise<{ unplaced: number }> {
  const context = await verifyContext(connections, input);
  const { folder, paths } = context;
  const { unplaced } = await folder.once<GroupRecord>(paths.group(input.group), async () => {
    const { groups } = await folder.requireCached<Comparison>(paths.comparison);
    const resolver = await MismatchResolver.open(connections, context, input, task);
    return compareRows(input, groups[input.group] as BucketGroup, resolver, task);
  });
  return { unplaced };
}

async function compareRows(
  input: VerifyGroupInput,
  group: BucketGroup,
  resolver: MismatchResolver,
  task: Task,
): Promise<GroupRecord> {
  const { folder, paths, plan, target, source, now } = resolver.context;
  const encoding = new RowEncoding(plan.table, plan);
  const { shape } = encoding;
  const runs = plan.table.parts.map((_, part) => paths.workFile('rows', part));
  const expected = new ExpectedRows(await readBuckets(folder, runs, input.group, task), encoding, now());
  const toSearch = { keys: new ByteWriter(), count: 0 };
  const addCandidate = async (key: Cell[], exported: ExpectedRow | undefined, values: readonly Cell[]) => {
    const isStaticOnly = key.includes(null);
    if (isStaticOnly && isLeftoverStatics(plan, group, key.slice(0, shape.partitionColumns), exported, expected))
      return;
    const known = exported?.sourceKey ?? source?.keyOf(values);
    const sourceKey = isStaticOnly
      ? known?.map((cell, index) => (index < (plan.table.cassandra?.partitionKeyLength ?? 0) ? cell : null))
      : known;
    const bytes = Math.max(bytesIn(values), bytesIn(exported?.row.values));
    if (!source || sourceKey) return resolver.add({ key, exported: exported?.row, sourceKey, bytes });
    toSearch.keys.value(joinCells(key));
    toSearch.count++;
  };

  const reader = metadataReader(target.cluster, plan);
  for (const [first, last] of adjacentBuckets(group.buckets)) {
    const pages = targetPages(target.cluster, plan, input.table, tokensOf(first, last, plan.buckets), task);
    for await (const page of pages) {
      const { cells, columnCount } = page;
      const readTime = reader?.readTimeOf(page);
      for (let [start, next] = [0, 0]; next < cells.length; start = next) {
        const end = skipCells(cells, start, shape.columns.length);
        next = skipCells(cells, end, columnCount - shape.columns.length);
        if (group.slices > 1) shape.hashKey(cells, start);
        if (group.slices > 1 && bucketOf(shape.hash[3] as number, group.slices) !== group.slice) continue;
        const found = reader?.parse(splitCells(cells, start, next), readTime);
        const exported = expected.take(
          shape.keyText(cells, start),
          cells,
          start,
          end,
          found && ((row) => differingColumns(row, found, 0, plan.metadata).length === 0),
        );
        if (exported === true) continue;
        // Copied, so that a candidate does not keep its whole page in memory.
        const values = splitCells(Buffer.from(cells.subarray(start, end)));
        await addCandidate(values.slice(0, shape.keyColumns), exported, values);
      }
    }
  }
  for (const [key, exported] of expected.rest()) await addCandidate(key, exported, exported.row.values);
  addCounts(resolver.counts, { duplicates: expected.duplicates });
  if (toSearch.count > 0) await folder.write(paths.workFile('unplaced', input.group), toSearch.keys.finish());
  return resolver.finish(toSearch.count);
}

/**
 * A partition whose rows were deleted or have expired keeps its static values, which a scan returns as a row. That row
 * is ignored unless the source would return it too.
 */
function isLeftoverStatics(
  plan: VerifyPlan,
  group: BucketGroup,
  partition: readonly Cell[],
  exported: ExpectedRow | undefined,
  expected: ExpectedRows,
): boolean {
  if (exported) return exported.row.liveness !== undefined && !keepsPartitions(plan);
  return group.slices > 1 || !keepsPartitions(plan) || expected.partitions.has(joinCells(partition).toString('latin1'));
}

/** Adjacent buckets are scanned as one token range. */
function adjacentBuckets(buckets: readonly number[]): [first: number, last: number][] {
  const found: [number, number][] = [];
  for (const bucket of buckets) {
    const last = found.at(-1);
    if (last?.[1] === bucket - 1) last[1] = bucket;
    else found.push([bucket, bucket]);
  }
  return found;
}
