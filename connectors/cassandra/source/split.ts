import type { TableSpec } from '../../../model/job/job';
import { defaultChunkCount, PARALLEL_CHUNKS } from '../../source/chunk-count';
import type { Split } from '../../source/source';
import { evenRange, type TokenRange } from '../cluster/ring';
import type { Estimate } from './estimate';

/** A token range in JSON. */
export type TokenChunk = readonly [start: string, end: string];

const MAX_CHUNKS = 100_000;

const chunkOf = ({ start, end }: TokenRange): TokenChunk => [String(start), String(end)];

export function splitRing({ split }: TableSpec, estimate: Estimate | undefined, nodes: number): Split<TokenChunk> {
  const count = split?.chunks ?? Math.min(MAX_CHUNKS, Math.max(1, Math.ceil(chunkCount(estimate, split?.rows, nodes))));
  const isGuess = !estimate && split?.chunks === undefined;
  return {
    method: isGuess ? 'token ranges, by the number of nodes, since the table has no size estimate yet' : 'token ranges',
    chunks: Array.from({ length: count }, (_, index) => chunkOf(evenRange(index, count))),
  };
}

function chunkCount(estimate: Estimate | undefined, chunkRows: number | undefined, nodes: number): number {
  if (!estimate) return 2 * PARALLEL_CHUNKS * nodes;
  const { rows, bytes } = estimate;
  return chunkRows === undefined ? defaultChunkCount(rows, bytes) : rows / chunkRows;
}

export function splitPartitions(tokens: readonly string[]): Split<TokenChunk> {
  return {
    method: 'the partitions that the filter names',
    chunks: tokens.map((token) => chunkOf({ start: BigInt(token) - 1n, end: BigInt(token) })),
  };
}
