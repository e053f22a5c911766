import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AnalysisChunkInput } from '../../model/analysis/steps';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { ChunkAggregator } from './chunk-aggregator';
import { readRows } from './read-rows';
import { openTable } from './records';
import type { StatisticsRecord } from './statistics';

const MAX_HELD_BYTES = 96 << 20;

export interface ChunkRecord {
  readonly findings: StatisticsRecord;
  /** The shuffle files with its incomplete groups. */
  readonly runs: readonly { readonly path: string; readonly bytes: number }[];
}

/** Tests lower `maxHeldBytes`. */
export async function measureChunk(
  connections: Connections,
  input: AnalysisChunkInput,
  task: Task,
  maxHeldBytes = MAX_HELD_BYTES,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await openTable(connections, input);
  const record = await folder.once<ChunkRecord>(paths.chunk(input.chunk), async () => {
    const aggregator = new ChunkAggregator(plan);
    const { statistics } = aggregator;
    const runs: ChunkRecord['runs'][number][] = [];
    const spill = async (): Promise<void> => {
      const { shuffle, bytes } = aggregator.takeShuffle();
      if (shuffle.isEmpty) return;
      const path = paths.newShuffleFile();
      await shuffle.store(folder, path, task);
      runs.push({ path, bytes });
    };
    const afterPage = async (): Promise<void> => {
      task.signal.throwIfAborted();
      task.advance({ rows: statistics.counts.rows });
      await (aggregator.heldBytes > maxHeldBytes ? spill() : nextTurn());
    };
    await readRows(connections, input, aggregator, afterPage, task);
    aggregator.endPartition();
    await spill();
    return { findings: statistics.toJSON(), runs };
  });
  return { rows: record.findings.counts.rows };
}
