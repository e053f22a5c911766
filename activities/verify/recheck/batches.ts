/** Cuts many rows into portions that one request can read or write. */
import { type Cell, joinCells } from '../../../model/values/elements';

const PORTION_ROWS = 100;
const PORTION_BYTES = 256 << 10;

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

/** Keeps the order. An item that is larger than a portion is one by itself. */
export function inBatches<T>(items: readonly T[], bytesOf: (item: T) => number): T[][] {
  const portions: T[][] = [];
  let bytes = 0;
  for (const item of items) {
    const [last, size] = [portions.at(-1), bytesOf(item)];
    const fits = last !== undefined && last.length < PORTION_ROWS && bytes + size <= PORTION_BYTES;
    if (fits) last.push(item);
    else portions.push([item]);
    bytes = fits ? bytes + size : size;
  }
  return portions;
}

export function bytesIn(values: readonly Cell[] = []): number {
  return values.reduce((sum, value) => sum + (value?.length ?? 0), 0);
}
