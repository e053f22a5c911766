export const MAX_CHUNKS = 1_000_000;
const CHUNK_ROWS = 200_000;
const CHUNK_BYTES = 48 << 20;
/** A table of only a few chunks is split into smaller ones, so that all of a worker's activity slots have work. */
export const PARALLEL_CHUNKS = 8;
const SMALL_CHUNK_ROWS = 25_000;

/** How many chunks a table of this many rows, and bytes of text, gets by default. It is not rounded. */
export function defaultChunkCount(rows: number, bytes: number): number {
  return Math.max(rows / CHUNK_ROWS, bytes / CHUNK_BYTES, Math.min(PARALLEL_CHUNKS, rows / SMALL_CHUNK_ROWS));
}
