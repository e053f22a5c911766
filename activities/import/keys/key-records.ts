/** The records of the collision search. A key is stored as a 128-bit hash, which is too long to collide by chance. */

import type { RowBlock } from '../../../connectors/rows/row-block';
import { skipCells } from '../../../connectors/rows/row-shape';
import { hash128 } from '../../../model/hashing/hash128';

/** A hash of 16 bytes, a digest of static values of 8, the row's number in its part, and the record's kind. */
export const KEY_RECORD_BYTES = 32;
export const KEY_KINDS = { row: 0, partition: 1 } as const;

/** A kind of 4 bytes, and a row's number. */
export const ROW_MARK_BYTES = 8;
/**
 * What the search found about a row. `conflict` marks the first of a part's rows that share a partition and static
 * values which differ from an earlier row's. `owner` marks the row that writes its partition's static lists and
 * counters.
 */
export const ROW_MARKS = { duplicate: 0, conflict: 1, owner: 2 } as const;

interface RowLocation {
  readonly part: number;
  readonly row: number;
}

export interface RangeCollisions {
  readonly duplicates: number;
  /** Partitions whose rows differ in their static values. */
  readonly conflicts: number;
  /** Whether any row got one of `ROW_MARKS`. */
  readonly hasVerdicts: boolean;
  readonly samples: readonly Collision[];
}

export interface Collision {
  readonly first: RowLocation;
  readonly other: RowLocation;
  readonly isConflict: boolean;
}

export const MAX_SAMPLES = 20;

export const partKeysPath = (keys: string, part: number): string => `${keys}part-${part}.bin`;
export const rowMarksPath = (keys: string, range: number): string => `${keys}range-${range}.bin`;
export const rangeCollisionsPath = (keys: string, range: number): string => `${keys}range-${range}.json`;
const hash = new Int32Array(4);

/** Equal for rows of one partition with the same static values, if they encode nulls the same way. */
export function staticGroup(block: RowBlock, row: number): string {
  hash128(block.bytes, block.start(row), skipCells(block.bytes, block.start(row), block.shape.partitionColumns), hash);
  const [a, b, c, d] = hash;
  hash128(block.bytes, block.staticsStart(row), block.end(row), hash);
  return `${a} ${b} ${c} ${d} ${hash[0]} ${hash[1]}`;
}
