/** Divides rows into batches that are small enough for one request. */
import { type Cell, joinCells } from '../../../model/values/elements';

const BATCH_ROWS = 100;
const BATCH_BYTES = 256 << 10;

export function byPartition<T>(items: readonly T[], partitionOf: (item: T) => readonly Cell[]): T[][] {
  const partitions = new Map<string, T[]>();
  for (const item of items) {
    const name = joinCells(partitionOf(item)).toString('latin1');
    const known = partitions.get(name);
    if (known) known.push(item);
    else partitions.set(name, [item]);
  }
  return [...partitions.values()];
}

/** Keeps the order. An item over the size limit gets a batch of its own. */
export function inBatches<T>(items: readonly T[], bytesOf: (item: T) => number): T[][] {
  const batches: T[][] = [];
  let bytes = 0;
  for (const item of items) {
    const [last, size] = [batches.at(-1), bytesOf(item)];
    const fits = last !== undefined && last.length < BATCH_ROWS && bytes + size <= BATCH_BYTES;
    if (fits) last.push(item);
    else batches.push([item]);
    bytes = fits ? bytes + size : size;
  }
  return batches;
}

export function bytesIn(values: readonly Cell[] = []): number {
  return values.reduce((sum, value) => sum + (value?.length ?? 0), 0);
}
