import type { CellDetails, CellMetadata } from '../../model/manifest/cell-details';
import type { MetadataMapper } from '../../model/mapping/metadata-mapper';
import { hasExpired, liveAt, type RowWithMetadata } from '../../model/mapping/row-metadata';
import { ByteWriter } from '../../model/values/byte-writer';
import { type Cell, splitCells } from '../../model/values/elements';
import { type Rejection, type RowShape, skipCells } from './row-shape';

/** A row's number shares 64 bits with its token when rows are sorted. */
const ROW_BITS = 18;
const MAX_ROWS = 2 ** ROW_BITS;
const MAX_BYTES = 24 << 20;
/** Generous, since memory that is never written costs nothing, while a buffer that grows is copied. */
const BYTES_PER_CELL = 24;

/** What only some rows have. */
export interface RowExtras {
  readonly cells?: CellDetails | undefined;
  readonly statics?: CellDetails | undefined;
  readonly isStaticOnly: boolean;
}

/** Consecutive rows of a part, encoded for the target. A row is a number within the block, and not an object. */
export class RowBlock {
  readonly out: ByteWriter;
  count = 0;
  /** The rows that cannot be written. They have no bytes. */
  readonly rejections = new Map<number, Rejection>();
  readonly extras = new Map<number, RowExtras>();
  readonly #starts: Uint32Array;
  readonly #tokens: Int32Array;
  readonly #writeTimes: BigInt64Array;
  readonly #expiries: Float64Array;

  /** `firstRow` is the number of the block's first row in its part. */
  constructor(
    readonly shape: RowShape,
    readonly metadataMapper: MetadataMapper,
    readonly firstRow: number,
    rowsLeft: number,
  ) {
    const capacity = Math.min(rowsLeft, MAX_ROWS);
    this.out = new ByteWriter(Math.min(capacity * shape.columns.length * BYTES_PER_CELL, MAX_BYTES + (1 << 20)));
    this.#starts = new Uint32Array(capacity + 1);
    this.#tokens = new Int32Array(capacity * 2);
    this.#writeTimes = new BigInt64Array(capacity);
    this.#expiries = new Float64Array(capacity);
  }

  get bytes(): Buffer {
    return this.out.bytes;
  }

  get isFull(): boolean {
    return this.count === this.#expiries.length || this.out.length >= MAX_BYTES;
  }

  /** Ends the row that was written to `out`. */
  endRow(writeTime: bigint, expiry: number, extras: RowExtras | undefined): void {
    const row = this.count++;
    this.shape.hashPartition(this.bytes, this.start(row));
    this.#tokens[row * 2] = this.shape.hash[0] as number;
    this.#tokens[row * 2 + 1] = this.shape.hash[1] as number;
    this.#writeTimes[row] = writeTime;
    this.#expiries[row] = expiry;
    this.#starts[row + 1] = this.out.length;
    if (extras) this.extras.set(row, extras);
  }

  /** Discards the current row's bytes, and records why it cannot be imported. */
  rejectRow(rejection: Rejection): void {
    const row = this.count++;
    this.out.length = this.#starts[row + 1] = this.start(row);
    this.rejections.set(row, rejection);
  }

  start(row: number): number {
    return this.#starts[row] as number;
  }

  end(row: number): number {
    return this.#starts[row + 1] as number;
  }

  size(row: number): number {
    return this.end(row) - this.start(row);
  }

  staticsStart(row: number): number {
    return this.shape.hasStatics ? skipCells(this.bytes, this.start(row), this.shape.rowColumns) : this.end(row);
  }

  tokenHigh(row: number): number {
    return this.#tokens[row * 2] as number;
  }

  tokenLow(row: number): number {
    return this.#tokens[row * 2 + 1] as number;
  }

  sameToken(a: number, b: number): boolean {
    return this.tokenHigh(a) === this.tokenHigh(b) && this.tokenLow(a) === this.tokenLow(b);
  }

  samePartition(a: number, b: number): boolean {
    const [start, other] = [this.start(a), this.start(b)];
    const length = skipCells(this.bytes, start, this.shape.partitionColumns) - start;
    return (
      this.sameToken(a, b) &&
      this.bytes.compare(this.bytes, start, start + length, other, Math.min(other + length, this.end(b))) === 0
    );
  }

  writeTime(row: number): bigint {
    return this.#writeTimes[row] as bigint;
  }

  expiry(row: number): number {
    return this.#expiries[row] as number;
  }

  metadata(row: number): CellMetadata {
    return { writeTime: this.writeTime(row), expiry: this.expiry(row) };
  }

  /** Whether the row's cells differ in write time or expiry, or it has only static values. */
  hasMixedMetadata(row: number): boolean {
    const extras = this.extras.size > 0 ? this.extras.get(row) : undefined;
    if (!extras) return false;
    return extras.cells !== undefined || extras.isStaticOnly || this.metadataMapper.movesStatics;
  }

  /** Whether the row counts as expired at a time in seconds. Its static values may expire later. */
  hasExpired(row: number, now: number): boolean {
    if (!this.hasMixedMetadata(row)) return this.expiry(row) !== 0 && this.expiry(row) <= now;
    const full = this.withMetadata(row);
    return full.liveness ? hasExpired(full.liveness, now) : liveAt(full, this.shape.columns, now) === undefined;
  }

  cells(row: number): Cell[] {
    return splitCells(this.bytes, this.start(row), this.end(row));
  }

  withMetadata(row: number): RowWithMetadata {
    const staged = { row: this.metadata(row), isStaticOnly: false, ...this.extras.get(row) };
    return this.metadataMapper.withMetadata(this.cells(row), staged);
  }

  /**
   * The rows that are not rejected, by token, and within a partition in the part's order. `rotation` shifts the
   * starting token, so that parts which are loaded in parallel do not all start on the same nodes.
   */
  byToken(rotation = 0): Uint32Array {
    const keys = new BigUint64Array(this.count - this.rejections.size);
    const halves = new Uint32Array(keys.buffer);
    for (let row = 0, index = 0; row < this.count; row++) {
      if (this.size(row) === 0) continue;
      halves[index++] = (this.tokenLow(row) & -MAX_ROWS) | row;
      halves[index++] = this.tokenHigh(row) + 2 ** 31 + rotation;
    }
    keys.sort();
    const order = new Uint32Array(keys.length);
    for (let index = 0; index < order.length; index++) order[index] = (halves[index * 2] as number) & (MAX_ROWS - 1);
    return order;
  }
}
