import { bucketOf, readBucketRange } from '../../connectors/staging/shuffle-file';
import type { AnalysisInput } from '../../model/analysis/steps';
import { indexes, mapInParallel } from '../../model/concurrency/parallel';
import type { Task } from '../../model/task/task';
import { sumOf } from '../../model/text/counts';
import type { Connections } from '../context/connections';
import { addTotals, type GroupTotals, readTotals, SHUFFLE_BUCKETS } from './group-totals';
import type { ChunkRecord } from './measure-chunk';
import { openTable } from './records';
import { TableStatistics } from './statistics';

/** As objects, records take about five times their size. */
const RANGE_BYTES = 32 << 20;

export interface Regrouping {
  readonly runs: readonly string[];
  readonly ranges: number;
}

/** Tests lower `rangeBytes`. */
export async function planRegrouping(
  connections: Connections,
  input: AnalysisInput,
  task: Task,
  rangeBytes = RANGE_BYTES,
): Promise<{ ranges: number }> {
  const { folder, paths, plan } = await openTable(connections, input);
  const { ranges } = await folder.once<Regrouping>(paths.regrouping, async () => {
    const runsOf = async (chunk: number): Promise<ChunkRecord['runs']> =>
      (await folder.require<ChunkRecord>(paths.chunk(chunk))).runs;
    const runs = (await task.waitFor(mapInParallel(indexes(plan.chunks), 16, runsOf))).flat();
    const total = sumOf(runs, ({ bytes }) => bytes);
    return { runs: runs.map(({ path }) => path), ranges: Math.ceil(total / rangeBytes) };
  });
  return { ranges };
}

/** Adds up the groups whose hash falls in one range. Each shuffle file has at most one record per group. */
export async function regroupRange(
  connections: Connections,
  input: AnalysisInput & { readonly range: number },
  task: Task,
): Promise<void> {
  const { folder, paths, plan } = await openTable(connections, input);
  const { runs, ranges } = await folder.requireCached<Regrouping>(paths.regrouping);
  const { range } = input;
  await folder.once(paths.range(range), async () => {
    const statistics = new TableStatistics(plan);
    const groupings = [...statistics.keys, ...statistics.searches].map(() => new Map<string, GroupTotals>());
    const start = Math.floor((range * SHUFFLE_BUCKETS) / ranges);
    const end = Math.ceil(((range + 1) * SHUFFLE_BUCKETS) / ranges);
    await mapInParallel(runs, 8, async (path) => {
      const records = await readBucketRange(folder, path, { start, end }, task);
      for (const { hash, grouping, id, totals } of readTotals(records)) {
        if (bucketOf(hash, ranges) === range) addTotals(groupings[grouping] as Map<string, GroupTotals>, id, totals);
      }
      task.signal.throwIfAborted();
      task.advance();
    });
    for (const [grouping, groups] of groupings.entries()) {
      for (const [id, totals] of groups) statistics.addGroup(grouping, id, totals);
    }
    return statistics.toJSON();
  });
}
