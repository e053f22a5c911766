import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AnalysisInput } from '../../model/analysis/steps';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { ChunkAggregator } from './chunk-aggregator';
import { type RowSink, readRows } from './read-rows';
import { openTable } from './records';
import { type StatisticsRecord, TableStatistics } from './statistics';

const MAX_HELD_BYTES = 96 << 20;

export interface ChunkRecord {
  readonly findings: StatisticsRecord;
  /** The shuffle files with its incomplete groups. */
  readonly runs: readonly { readonly path: string; readonly bytes: number }[];
}

/** Tests lower `maxHeldBytes`. */
export async function measureChunk(
  connections: Connections,
  input: AnalysisInput & { readonly chunk: number },
  task: Task,
  maxHeldBytes = MAX_HELD_BYTES,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await openTable(connections, input);
  const record = await folder.once<ChunkRecord>(paths.chunk(input.chunk), async () => {
    const statistics = new TableStatistics(plan);
    const aggregator = new ChunkAggregator(plan, statistics);
    const runs: ChunkRecord['runs'][number][] = [];
    const spill = async (): Promise<void> => {
      const { shuffle, bytes } = aggregator.takeShuffle();
      if (shuffle.isEmpty) return;
      const path = paths.newShuffleFile();
      await shuffle.store(folder, path, task);
      runs.push({ path, bytes });
    };
    const sink: RowSink = {
      inputs: aggregator.row.inputs,
      add: (cells, sourcePartition) => aggregator.add(cells, sourcePartition),
      skip: (reason) => statistics.counts[reason]++,
      async afterPage() {
        task.signal.throwIfAborted();
        task.advance({ rows: statistics.counts.rows });
        await (aggregator.heldBytes > maxHeldBytes ? spill() : nextTurn());
      },
    };
    await readRows(connections, { job: input.job, plan, chunk: input.chunk }, sink, task);
    aggregator.endPartition();
    await spill();
    return { findings: statistics.toJSON(), runs };
  });
  return { rows: record.findings.counts.rows };
}
