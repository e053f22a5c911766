import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AnalysisStep } from '../../model/analysis/steps';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { ChunkAggregator } from './chunk-aggregator';
import { type RowSink, readRows } from './read-rows';
import { openTable } from './records';
import { type StatisticsRecord, TableStatistics } from './statistics';

const MAX_HELD_BYTES = 96 << 20;

export interface ChunkRecord {
  readonly findings: StatisticsRecord;
  readonly runs: readonly { readonly path: string; readonly bytes: number }[];
}

/** Tests lower `maxHeldBytes`. */
export async function measureChunk(
  connections: Connections,
  step: AnalysisStep & { readonly chunk: number },
  task: Task,
  maxHeldBytes = MAX_HELD_BYTES,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await openTable(connections, step);
  const record = await folder.once<ChunkRecord>(paths.chunk(step.chunk), async () => {
    const statistics = new TableStatistics(plan);
    const aggregator = new ChunkAggregator(plan, statistics);
    const runs: ChunkRecord['runs'][number][] = [];
    const storeRun = async (): Promise<void> => {
      const { run, bytes } = aggregator.takeRun();
      if (run.isEmpty) return;
      const path = paths.newRun();
      await run.store(folder, path, task);
      runs.push({ path, bytes });
    };
    const sink: RowSink = {
      inputs: aggregator.row.inputs,
      add: (cells, sourcePartition) => aggregator.add(cells, sourcePartition),
      skip: (reason) => statistics.counts[reason]++,
      async afterPage() {
        task.signal.throwIfAborted();
        task.advance({ rows: statistics.counts.rows });
        await (aggregator.heldBytes > maxHeldBytes ? storeRun() : nextTurn());
      },
    };
    await readRows(connections, { job: step.job, plan, chunk: step.chunk }, sink, task);
    aggregator.endPartition();
    await storeRun();
    return { findings: statistics.toJSON(), runs };
  });
  return { rows: record.findings.counts.rows };
}
