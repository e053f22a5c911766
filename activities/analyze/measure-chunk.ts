import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AnalysisStep } from '../../model/analysis/steps';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { ChunkAggregator } from './chunk-aggregator';
import { type RowSink, readRows } from './read-rows';
import { openTable } from './records';
import { type StatisticsRecord, TableStatistics } from './statistics';

const MOST_HELD_BYTES = 96 << 20;

export interface ChunkRecord {
  readonly findings: StatisticsRecord;
  readonly runs: readonly { readonly path: string; readonly bytes: number }[];
}

/** `mostHeldBytes` makes runs smaller than usual. */
export async function measureChunk(
  connections: Connections,
  step: AnalysisStep & { readonly chunk: number },
  task: Task,
  mostHeldBytes = MOST_HELD_BYTES,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await openTable(connections, step);
  const record = await folder.once<ChunkRecord>(paths.chunk(step.chunk), async () => {
    const findings = new TableStatistics(plan);
    const meter = new ChunkAggregator(plan, findings);
    const runs: ChunkRecord['runs'][number][] = [];
    const storeRun = async (): Promise<void> => {
      const { run, bytes } = meter.takeRun();
      if (run.isEmpty) return;
      const path = paths.newRun();
      await run.store(folder, path, task);
      runs.push({ path, bytes });
    };
    const sink: RowSink = {
      inputs: meter.row.inputs,
      add: (cells, owner) => meter.add(cells, owner),
      skip: (reason) => findings.counts[reason]++,
      async afterPage() {
        task.signal.throwIfAborted();
        task.advance({ rows: findings.counts.rows });
        await (meter.heldBytes > mostHeldBytes ? storeRun() : nextTurn());
      },
    };
    await readRows(connections, { job: step.job, plan, chunk: step.chunk }, sink, task);
    meter.endPartition();
    await storeRun();
    return { findings: findings.toJSON(), runs };
  });
  return { rows: record.findings.counts.rows };
}
