import { TransientError } from '../../../model/errors/errors';
import type { Cell } from '../../../model/values/elements';
import type { Page } from '../wire/protocol';

/** Iterates over a page's rows, and gives each cell's offset and length without allocating an object for it. */
export class CellIndex {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  /** Negative for null. */
  readonly lengths: Int32Array;
  readonly view: DataView;
  #at = 0;
  #rowsLeft: number;

  constructor({ cells, columnCount, rowCount }: Page) {
    this.#rowsLeft = rowCount;
    this.bytes = cells;
    this.view = new DataView(cells.buffer, cells.byteOffset, cells.length);
    this.starts = new Int32Array(columnCount);
    this.lengths = new Int32Array(columnCount);
  }

  /** Moves to the next row, if there is one. */
  next(): boolean {
    const { view, starts, lengths } = this;
    let at = this.#at;
    if (at >= this.bytes.length) {
      if (at === this.bytes.length && this.#rowsLeft === 0) return false;
      throw new TransientError('A page from Cassandra does not hold the number of rows that it states.');
    }
    this.#rowsLeft--;
    for (let cell = 0; cell < starts.length; cell++) {
      const length = view.getInt32(at);
      at += 4;
      starts[cell] = at;
      lengths[cell] = length;
      if (length > 0) at += length;
    }
    this.#at = at;
    return true;
  }

  cell(index: number): Cell {
    const [start, length] = [this.starts[index] as number, this.lengths[index] as number];
    return length < 0 ? null : this.bytes.subarray(start, start + length);
  }

  cells(): Cell[] {
    return Array.from(this.starts, (_, index) => this.cell(index));
  }

  equals(index: number, value: Cell): boolean {
    const [start, length] = [this.starts[index] as number, this.lengths[index] as number];
    return value ? length >= 0 && value.compare(this.bytes, start, start + length) === 0 : length < 0;
  }

  /** A bigint cell, exact up to 2^53. */
  number(index: number): number {
    const at = this.starts[index] as number;
    return this.view.getInt32(at) * 2 ** 32 + this.view.getUint32(at + 4);
  }
}
