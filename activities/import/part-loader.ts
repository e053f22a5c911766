import type { BatchPlanner, PlannedBatch } from '../../connectors/cassandra/write/batch-planner';
import type { BatchSender } from '../../connectors/cassandra/write/batch-sender';
import type { WriteWindow } from '../../connectors/cassandra/write/write-window';
import type { RowBlock } from '../../connectors/rows/row-block';
import type { Rejection } from '../../connectors/rows/row-shape';
import type { Task } from '../../model/task/task';
import type { TimeSheet } from '../../model/task/time-sheet';

/** A write of this size takes one place in the window. */
const BYTES_A_PLACE = 256 << 10;
/** Small batches leave together, which saves both sides most of their system calls. */
const FLIGHT_BYTES = 64 << 10;
const FLIGHTS_A_WINDOW = 3;

/** Batches that are sent at once. */
interface Flight {
  readonly batches: PlannedBatch[];
  rows: number;
  bytes: number;
  /** Its places in the window. */
  weight: number;
}

export interface LoaderTools {
  readonly planner: BatchPlanner;
  readonly writer: BatchSender;
  readonly window: WriteWindow;
  readonly time: TimeSheet;
  now(): number;
  holdLease(): Promise<void>;
}

/**
 * Keeps a part's batches in flight. Its checkpoint counts rows in the order of sending, which is the same on every
 * attempt, and passes a batch only when all before it are acknowledged.
 */
export class PartLoader {
  /** Rows that the server has acknowledged. */
  written = 0;
  expired = 0;
  /** The rows that the server refused, by their number in the part. */
  readonly refused = new Map<number, Rejection>();
  readonly refusedKeys: string[] = [];
  /** Where each unfinished flight starts, in the order of sending. */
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

  /** For rows that an earlier import has written, but for those with these keys. */
  loadOnly(block: RowBlock, order: Uint32Array, keys: ReadonlySet<string>): Promise<void> {
    const isOpen = (row: number): boolean => keys.size > 0 && keys.has(keyHash(block, row));
    this.#count(
      block,
      order.filter((row) => !isOpen(row)),
    );
    return this.load(block, order.filter(isOpen));
  }

  /** Takes rows that an earlier attempt or import has written. */
  #count(block: RowBlock, rows: Uint32Array): void {
    const now = this.tools.now();
    for (const row of rows) this[block.hasExpired(row, now) ? 'expired' : 'written']++;
    this.#position += rows.length;
    this.#finished += rows.length;
  }

  /** Returns once the last batch is on its way, so that the next block is read while these are in flight. */
  async load(block: RowBlock, order: Uint32Array): Promise<void> {
    const { window, time } = this.tools;
    const done = order.subarray(0, Math.max(0, (this.task.checkpoint ?? 0) - this.#position));
    this.#count(block, done);

    for (let first = done.length; first < order.length; ) {
      const flight = this.#nextFlight(block, order, first);
      const { rows, weight } = flight;
      time.switchTo('held');
      await this.task.pace(rows);
      await this.tools.holdLease();
      time.switchTo('target');
      await window.acquire(weight);
      time.switchTo('worker');
      if (this.#failures.length > 0) {
        window.release(weight);
        throw this.#failures[0];
      }
      this.#unfinished.set(
        this.#position,
        this.#write(block, flight, this.#position).finally(() => window.release(weight)),
      );
      this.#position += rows;
      first += rows;
    }
  }

  /** Waits for all batches, and throws what the first failed one threw. */
  async drain(): Promise<void> {
    await this.tools.time.during('target', () => Promise.all(this.#unfinished.values()));
    if (this.#failures.length > 0) throw this.#failures[0];
  }

  /** Under a cap on the rate, batches leave one by one, which keeps the flow even. */
  #nextFlight(block: RowBlock, order: Uint32Array, first: number): Flight {
    const { planner, window } = this.tools;
    const rate = this.task.rate();
    const mostWeight = rate === undefined ? window.size / FLIGHTS_A_WINDOW : 0;
    const flight: Flight = { batches: [], rows: 0, bytes: 0, weight: 0 };
    do {
      const batch = planner.next(block, order, first + flight.rows, rate);
      flight.batches.push(batch);
      flight.rows += batch.rows.length;
      flight.bytes += batch.bytes;
      flight.weight += Math.ceil(batch.bytes / BYTES_A_PLACE);
    } while (first + flight.rows < order.length && flight.bytes < FLIGHT_BYTES && flight.weight + 1 <= mostWeight);
    return flight;
  }

  async #write(block: RowBlock, { batches, rows, bytes }: Flight, position: number): Promise<void> {
    const { writer } = this.tools;
    // A failure must not end the flight while its other batches may still be written.
    const outcomes = await Promise.allSettled(batches.map((batch) => writer.write(block, batch.rows, batch.replicas)));
    for (const outcome of outcomes) {
      if (outcome.status === 'rejected') return void this.#failures.push(outcome.reason);
      const { written, expired, refused } = outcome.value;
      this.written += written;
      this.expired += expired;
      for (const [row, reason] of refused) {
        this.refused.set(block.firstRow + row, { reason });
        this.refusedKeys.push(keyHash(block, row));
      }
      if (refused.length > 0) this.#firstRefusal = Math.min(this.#firstRefusal, position);
    }
    this.#unfinished.delete(position);
    this.#finished += rows;
    const [oldest = this.#position] = this.#unfinished.keys();
    this.task.advance({
      rows: this.#finished,
      written: this.written,
      bytes,
      checkpoint: Math.min(oldest, this.#firstRefusal),
    });
  }
}

function keyHash(block: RowBlock, row: number): string {
  block.shape.hashKey(block.bytes, block.start(row));
  return block.shape.hash.join();
}
