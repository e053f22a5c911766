import type { DuckDBDataChunk } from '@duckdb/node-api';
import {
  data_chunk_get_vector,
  get_data_from_pointer,
  vector_get_data,
  vector_get_validity,
} from '@duckdb/node-bindings';
import { viewOf } from '../../model/values/byte-writer';

/** A column of a result chunk as DuckDB lays it out, so that it is read without creating an object per value. */
export class RawVector {
  readonly data: Uint8Array;
  readonly view: DataView;
  readonly #validity: Uint8Array | null;

  constructor(chunk: DuckDBDataChunk, column: number, width: number) {
    const vector = data_chunk_get_vector(chunk.chunk, column);
    this.data = vector_get_data(vector, chunk.rowCount * width);
    this.view = viewOf(this.data);
    this.#validity = vector_get_validity(vector, Math.ceil(chunk.rowCount / 64) * 8);
  }

  isNull(row: number): boolean {
    return this.#validity !== null && ((this.#validity[row >> 3] as number) & (1 << (row & 7))) === 0;
  }
}

/** A string is 16 bytes: its length, then either up to 12 bytes of its own, or 4 of them and a pointer. */
const STRING_WIDTH = 16;
const INLINE_BYTES = 12;
/** Less than a memory page, so that a gap this wide between two strings is always mapped. */
const MAX_GAP = 2048;
const SPANS_TO_TRY = 8;

interface Span {
  start: number;
  end: number;
  bytes: Uint8Array;
  view: DataView;
}

/** Text or bytes. Following a pointer costs a native call, so adjacent strings are fetched together. */
export class StringVector extends RawVector {
  /** Where `seek` found the value. */
  bytes: Uint8Array;
  bytesView: DataView;
  start = 0;
  end = 0;
  readonly #spanOfRow: (Span | undefined)[];

  constructor(chunk: DuckDBDataChunk, column: number) {
    super(chunk, column, STRING_WIDTH);
    const rows = chunk.rowCount;
    this.bytes = this.data;
    this.bytesView = this.view;
    this.#spanOfRow = new Array(rows);
    const spans: Span[] = [];
    for (let row = 0; row < rows; row++) {
      if (this.isNull(row) || this.#length(row) <= INLINE_BYTES) continue;
      const start = this.#address(row);
      this.#spanOfRow[row] = this.#spanAround(spans, start, start + this.#length(row));
    }
    const pointer = new BigUint64Array(1);
    for (const span of spans) {
      pointer[0] = BigInt(span.start);
      span.bytes = get_data_from_pointer(pointer.buffer, 0, span.end - span.start);
      span.view = viewOf(span.bytes);
    }
  }

  seek(row: number): void {
    const span = this.#spanOfRow[row];
    this.bytes = span ? span.bytes : this.data;
    this.bytesView = span ? span.view : this.view;
    this.start = span ? this.#address(row) - span.start : row * STRING_WIDTH + 4;
    this.end = this.start + this.#length(row);
  }

  text(row: number): string {
    this.seek(row);
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + this.start, this.end - this.start).toString();
  }

  #length(row: number): number {
    return this.view.getUint32(row * STRING_WIDTH, true);
  }

  #address(row: number): number {
    const at = row * STRING_WIDTH + 8;
    return this.view.getUint32(at + 4, true) * 2 ** 32 + this.view.getUint32(at, true);
  }

  #spanAround(spans: Span[], start: number, end: number): Span {
    for (let index = spans.length - 1; index >= Math.max(0, spans.length - SPANS_TO_TRY); index--) {
      const span = spans[index] as Span;
      if (start > span.end + MAX_GAP || end < span.start - MAX_GAP) continue;
      span.start = Math.min(span.start, start);
      span.end = Math.max(span.end, end);
      return span;
    }
    const span = { start, end, bytes: this.data, view: this.view };
    spans.push(span);
    return span;
  }
}
