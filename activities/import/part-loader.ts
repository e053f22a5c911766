import type { RowBlock } from '../../connectors/rows/row-block';
import type { Rejection } from '../../connectors/rows/row-shape';
import type { RowWriter, WriteTracker } from '../../connectors/rows/row-writer';
import type { Task } from '../../model/task/task';
import type { TimeSheet } from '../../model/task/time-sheet';
/**
 * Passes a part's rows to a writer, and keeps their counts and the checkpoint. The checkpoint counts rows in the order
 * of sending, which is the same on every attempt, and passes a row only when all rows before it are stored.
 */
export class PartLoader implements WriteTracker {
  written = 0;
  expired = 0;
  /** The rows that the target refused, by their number in the part. */
  readonly refused = new Map<number, Rejection>();
  readonly refusedKeys: string[] = [];
  /** The position of each group that is not stored yet, lowest first. */
  readonly #pending = new Set<number>();
  #position = 0;
  #finished = 0;
  /** A retry finds a refused row only by sending it again, so the checkpoint stops before the first. */
  #firstRefusal = Number.POSITIVE_INFINITY;

  constructor(
    private readonly writer: RowWriter,
    private readonly ensureLease: () => Promise<void>,
    private readonly time: TimeSheet,
    private readonly task: Task,
  ) {}

  /** Writes the rows after the checkpoint. Some may still be in flight when it returns. */
  load(block: RowBlock, order: Uint32Array): Promise<void> {
    const done = order.subarray(0, Math.max(0, (this.task.checkpoint ?? 0) - this.#position));
    this.#skip(block, done);
    return this.time.during('target', () => this.writer.write(block, order.subarray(done.length), this));
  }

  /** For a part that an earlier import has written, except for the rows with these keys. */
  loadOnly(block: RowBlock, order: Uint32Array, keys: ReadonlySet<string>): Promise<void> {
    const isMissing = (row: number): boolean => keys.size > 0 && keys.has(keyHash(block, row));
    this.#skip(
      block,
      order.filter((row) => !isMissing(row)),
    );
    return this.load(block, order.filter(isMissing));
  }

  rate(): number | undefined {
    return this.task.rate();
  }

  async begin(block: RowBlock, rows: number): ReturnType<WriteTracker['begin']> {
    await this.time.during('held', async () => {
      await this.task.pace(rows);
      await this.ensureLease();
    });
    const position = this.#position;
    this.#pending.add(position);
    this.#position += rows;
    return ({ written, expired, refused }, bytes) => {
      this.written += written;
      this.expired += expired;
      for (const [row, reason] of refused) {
        this.refused.set(block.firstRow + row, { reason });
        this.refusedKeys.push(keyHash(block, row));
      }
      if (refused.length > 0) this.#firstRefusal = Math.min(this.#firstRefusal, position);
      this.#pending.delete(position);
      this.#finished += rows;
      const [oldest = this.#position] = this.#pending;
      const checkpoint = Math.min(oldest, this.#firstRefusal);
      this.task.advance({ rows: this.#finished, written: this.written, bytes, checkpoint });
    };
  }

  /** Counts rows that an earlier attempt or import has written. */
  #skip(block: RowBlock, rows: Uint32Array): void {
    const now = this.writer.now();
    for (const row of rows) this[block.hasExpired(row, now) ? 'expired' : 'written']++;
    this.#position += rows.length;
    this.#finished += rows.length;
  }
}

function keyHash(block: RowBlock, row: number): string {
  block.shape.hashKey(block.bytes, block.start(row));
  return block.shape.hash.join();
}
