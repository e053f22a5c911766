import { availableParallelism, totalmem } from 'node:os';

const MB = 1 << 20;
/** An import part, the largest kind of task. */
const TASK_BYTES = 250 * MB;
const IDLE_BYTES = 400 * MB;
/** One process has one JavaScript thread, so more memory is better spent on more workers. */
const WORKER_BYTES = 1500 * MB;

/** How many tasks a worker runs at once: two a core, since they wait on the network, as far as memory allows. */
export function defaultSlots(cores = availableParallelism(), memoryBytes = usableMemory()): number {
  const fitting = Math.floor((Math.min(memoryBytes, WORKER_BYTES) - IDLE_BYTES) / TASK_BYTES);
  return Math.max(1, Math.min(cores * 2, fitting));
}

/** A container's limit, where there is one. */
function usableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}
