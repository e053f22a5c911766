import type { Endpoint } from '../../../model/connections/config';
import { isMultiCell } from '../../../model/cql/cql-type';
import { joinToken } from '../../../model/hashing/murmur3';
import type { WriteSettings } from '../../../model/job/schema';
import type { RowBlock } from '../../rows/row-block';
import type { Ring } from '../cluster/ring';
import type { WriteLimits } from './limits';

const DEFAULT_BATCH_ROWS = 1000;
const DEFAULT_BATCH_BYTES = 128 << 10;
/** The protocol counts a batch's statements in 16 bits, and a row with many write times takes several. */
const MAX_BATCH_ROWS = 10_000;
/** What the server adds to a cell's bytes, and to a row's, when it computes a batch's size. */
const [CELL_OVERHEAD, ROW_OVERHEAD] = [16, 48];

export interface PlannedBatch {
  /** Numbers of rows in the block. */
  readonly rows: Uint32Array;
  readonly bytes: number;
  readonly replicas: readonly Endpoint[];
}

/** Splits token-ordered rows into batches: large within a partition, small across partitions with the same replicas. */
export class BatchPlanner {
  readonly #maxRows: number;
  readonly #maxBytes: number;

  constructor(
    private readonly ring: Ring,
    private readonly limits: WriteLimits,
    { batchRows = DEFAULT_BATCH_ROWS, batchBytes = DEFAULT_BATCH_BYTES }: WriteSettings = {},
  ) {
    this.#maxRows = Math.min(batchRows, MAX_BATCH_ROWS);
    this.#maxBytes = Math.min(batchBytes, limits.mutationBytes / 4);
  }

  /** The batch that starts at `order[first]`. Under a rate limit it holds at most a tenth of a second's rows. */
  next(block: RowBlock, order: Uint32Array, first: number, rowsPerSecond: number | undefined): PlannedBatch {
    const rowAt = (index: number): number => order[index] as number;
    const replicasOf = (row: number): readonly Endpoint[] =>
      this.ring.replicasOf(joinToken(block.tokenHigh(row), block.tokenLow(row)));
    const last = Math.min(
      order.length,
      first + Math.min(this.#maxRows, Math.ceil((rowsPerSecond ?? Number.POSITIVE_INFINITY) / 10)),
    );
    const { columns } = block.shape;
    // Each element of a collection is a cell to the server.
    const growth = columns.some(({ type }) => isMultiCell(type)) ? 4 : 1;
    const replicas = replicasOf(rowAt(first));
    let [end, bytes, partitions] = [first, 0, 1];
    for (; end < last; end++) {
      const row = rowAt(end);
      const grown = bytes + block.size(row);
      if (end > first) {
        const startsPartition = !block.sameToken(row, rowAt(end - 1));
        if (startsPartition) partitions++;
        const serverBytes = grown * growth + (end - first + 1) * (columns.length * CELL_OVERHEAD + ROW_OVERHEAD);
        if (grown > this.#maxBytes) break;
        if (
          partitions > 1 &&
          (serverBytes > this.limits.batchWarnBytes || partitions > this.limits.batchWarnPartitions)
        )
          break;
        if (startsPartition && replicasOf(row) !== replicas) break;
      }
      bytes = grown;
    }
    return { rows: order.subarray(first, end), bytes, replicas };
  }
}
