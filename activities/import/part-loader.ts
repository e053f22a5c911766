import type { WriteWindow } from '../cassandra/write/write-window';
import type { RowBlock } from '../rows/row-block';
import type { RowFault } from '../rows/row-shape';
import type { Task } from '../task';
import type { TimeSheet } from '../time-sheet';
import type { BatchPlanner, PlannedBatch } from './batch-plan';
import type { BatchWriter } from './batch-writer';

/** A write of this size takes one place in the window. */
const BYTES_A_PLACE = 256 << 10;

export interface LoaderTools {
  readonly planner: BatchPlanner;
  readonly writer: BatchWriter;
  readonly window: WriteWindow;
  readonly time: TimeSheet;
  now(): number;
}

/**
 * Keeps a part's batches in flight. Its checkpoint counts rows in the order of sending, which is the same on every
 * attempt, and passes a batch only when all before it are acknowledged.
 */
export class PartLoader {
  expired = 0;
  /** The rows that the server refused, by their number in the part. */
  readonly refused = new Map<number, RowFault>();
  /** Where each unfinished batch starts, in the order of sending. */
  readonly #unfinished = new Map<number, Promise<void>>();
  readonly #failures: unknown[] = [];
  #position = 0;
  #finished = 0;
  /** A retry learns of a refusal only by meeting it again, so the checkpoint stops before the first. */
  #firstRefusal = Number.POSITIVE_INFINITY;

  constructor(
    private readonly tools: LoaderTools,
    private readonly task: Task,
  ) {}

  /** Returns once the last batch is on its way, so that the next block is read while these are in flight. */
  async load(block: RowBlock, order: Uint32Array): Promise<void> {
    const { planner, window, time } = this.tools;
    const done = order.subarray(0, Math.max(0, (this.task.checkpoint ?? 0) - this.#position));
    const now = this.tools.now();
    for (const row of done) if (block.hasExpired(row, now)) this.expired++;
    this.#position += done.length;
    this.#finished += done.length;

    for (let first = done.length; first < order.length; ) {
      const batch = planner.next(block, order, first, this.task.rate());
      const weight = Math.ceil(batch.bytes / BYTES_A_PLACE);
      time.turnTo('held');
      await this.task.pace(batch.rows.length);
      time.turnTo('target');
      await window.enter(weight);
      time.turnTo('worker');
      if (this.#failures.length > 0) {
        window.leave(weight);
        throw this.#failures[0];
      }
      this.#unfinished.set(
        this.#position,
        this.#write(block, batch, this.#position).finally(() => window.leave(weight)),
      );
      this.#position += batch.rows.length;
      first += batch.rows.length;
    }
  }

  /** Waits for all batches, and throws what the first failed one threw. */
  async drain(): Promise<void> {
    await this.tools.time.during('target', () => Promise.all(this.#unfinished.values()));
    if (this.#failures.length > 0) throw this.#failures[0];
  }

  async #write(block: RowBlock, { rows, bytes, replicas }: PlannedBatch, position: number): Promise<void> {
    try {
      const { expired, refused } = await this.tools.writer.write(block, rows, replicas);
      this.expired += expired;
      for (const [row, reason] of refused) this.refused.set(block.firstRow + row, { reason });
      if (refused.length > 0) this.#firstRefusal = Math.min(this.#firstRefusal, position);
      this.#unfinished.delete(position);
      this.#finished += rows.length;
      const [oldest = this.#position] = this.#unfinished.keys();
      this.task.advance({ rows: this.#finished, bytes, checkpoint: Math.min(oldest, this.#firstRefusal) });
    } catch (error) {
      this.#failures.push(error);
    }
  }
}
