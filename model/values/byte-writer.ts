import type { Cell } from './elements';

/** The lengths that CQL's protocol uses for a null, and for an unset value. */
export const NULL_LENGTH = -1;
export const UNSET_LENGTH = -2;

/** `undefined` leaves the column unset. */
export type BoundValue = Cell | undefined;

/** A buffer that grows as it is written. Numbers are big-endian, as in CQL's protocol. */
export class ByteWriter {
  bytes: Buffer;
  length = 0;
  #view: DataView | undefined;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  /** The same memory as `bytes`. */
  get view(): DataView {
    this.#view ??= viewOf(this.bytes);
    return this.#view;
  }

  /** Reserves space, and returns the offset at which the caller may write. Read `bytes` only afterwards. */
  reserve(size: number): number {
    const at = this.length;
    this.length += size;
    if (this.length > this.bytes.length) {
      const grown = Buffer.allocUnsafe(Math.max(this.length, this.bytes.length * 2));
      this.bytes.copy(grown, 0, 0, at);
      this.bytes = grown;
      this.#view = undefined;
    }
    return at;
  }

  byte(value: number): this {
    const at = this.reserve(1);
    this.bytes[at] = value;
    return this;
  }

  short(value: number): this {
    const at = this.reserve(2);
    this.bytes.writeUInt16BE(value, at);
    return this;
  }

  int(value: number): this {
    const at = this.reserve(4);
    const { bytes } = this;
    bytes[at] = value >> 24;
    bytes[at + 1] = value >> 16;
    bytes[at + 2] = value >> 8;
    bytes[at + 3] = value;
    return this;
  }

  long(value: bigint): this {
    const at = this.reserve(8);
    this.bytes.writeBigInt64BE(value, at);
    return this;
  }

  raw(source: Uint8Array, start = 0, end = source.length): this {
    const at = this.reserve(end - start);
    const { bytes } = this;
    // For a few bytes, a loop is several times faster than a call into native code.
    if (end - start > 64) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
    else for (let from = start, to = at; from < end; from++, to++) bytes[to] = source[from] as number;
    return this;
  }

  /** Like `raw`, but four bytes at a time. Used for every cell and row of a part. */
  copy(source: DataView, start: number, end: number): this {
    if (end - start > 512) return this.raw(new Uint8Array(source.buffer, source.byteOffset + start, end - start));
    let from = start;
    let to = this.reserve(end - start);
    const { view } = this;
    for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, source.getInt32(from, true), true);
    for (; from < end; from++, to++) view.setUint8(to, source.getUint8(from));
    return this;
  }

  value(value: BoundValue): this {
    return value ? this.int(value.length).raw(value) : this.int(value === null ? NULL_LENGTH : UNSET_LENGTH);
  }

  shortBytes(bytes: Buffer): this {
    return this.short(bytes.length).raw(bytes);
  }

  finish(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

export function viewOf({ buffer, byteOffset, byteLength }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}
