/**
 * The part of CQL's native protocol, version 4, that moves rows. The driver is not used for that: it has no way to hand
 * over raw cells, it misreads a list that holds a null, and its encoding costs as much as all other work on a row.
 */
import type { Consistency } from '../../../model/job/schema';
import { type Cell, splitCells } from '../../../model/values/elements';

export const OPCODES = {
  error: 0x00,
  startup: 0x01,
  authenticate: 0x03,
  prepare: 0x09,
  execute: 0x0a,
  batch: 0x0d,
  authResponse: 0x0f,
} as const;

export const CONSISTENCY_CODES: Readonly<Record<Consistency, number>> = {
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
};

export const DEFAULT_CONSISTENCY: Consistency = 'LOCAL_QUORUM';

/** The lengths that stand for a null, and for a value that is left as it is. */
export const NULL_LENGTH = -1;
export const UNSET_LENGTH = -2;

/** `undefined` leaves the column unset. */
export type BoundValue = Cell | undefined;

export interface PreparedStatement {
  readonly cql: string;
  readonly id: Buffer;
}

/** A buffer that grows as it is written. */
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

  /** Makes room, and gives the place where the caller may write. Read `bytes` only afterwards. */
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

  /** Like `raw`, but four bytes at a time: the way for every cell and row of a part. */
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

export interface ReadOptions {
  readonly consistency?: Consistency | undefined;
  readonly pageSize?: number | undefined;
  readonly pagingState?: Buffer | undefined;
}

export function executeBody({ id }: PreparedStatement, values: readonly BoundValue[], options: ReadOptions): Buffer {
  const { consistency = DEFAULT_CONSISTENCY, pageSize, pagingState } = options;
  const [hasValues, skipsMetadata, isPaged, resumes] = [0x01, 0x02, 0x04, 0x08];
  const body = new ByteWriter().shortBytes(id).short(CONSISTENCY_CODES[consistency]);
  body.byte(hasValues | skipsMetadata | (pageSize ? isPaged : 0) | (pagingState ? resumes : 0)).short(values.length);
  for (const value of values) body.value(value);
  if (pageSize) body.int(pageSize);
  if (pagingState) body.value(pagingState);
  return body.finish();
}

/** One page of a result. An empty page may still have more behind it. */
export interface Page {
  readonly rowCount: number;
  readonly columnCount: number;
  /** Row after row and cell after cell, each behind its 32-bit length, which is negative for null. */
  readonly cells: Buffer;
  readonly pagingState: Buffer | undefined;
}

export function parsePage(result: Buffer): Page {
  const [rowsKind, hasMorePages, hasNoMetadata] = [2, 0x02, 0x04];
  if (result.readInt32BE(0) !== rowsKind)
    return { rowCount: 0, columnCount: 0, cells: Buffer.alloc(0), pagingState: undefined };
  const [flags, columnCount] = [result.readInt32BE(4), result.readInt32BE(8)];
  if (!(flags & hasNoMetadata)) throw new Error('The server sent column descriptions that were not asked for.');
  const stateLength = flags & hasMorePages ? result.readInt32BE(12) : undefined;
  const at = stateLength === undefined ? 12 : 16 + stateLength;
  const pagingState = stateLength === undefined ? undefined : Buffer.from(result.subarray(16, at));
  return { rowCount: result.readInt32BE(at), columnCount, cells: result.subarray(at + 4), pagingState };
}

export function rowsOf({ rowCount, columnCount, cells }: Page): Cell[][] {
  const all = splitCells(cells);
  return Array.from({ length: rowCount }, (_, row) => all.slice(row * columnCount, (row + 1) * columnCount));
}

export const ERROR_CODES = {
  server: 0x0000,
  protocol: 0x000a,
  badCredentials: 0x0100,
  unavailable: 0x1000,
  overloaded: 0x1001,
  bootstrapping: 0x1002,
  writeTimeout: 0x1100,
  readTimeout: 0x1200,
  readFailure: 0x1300,
  writeFailure: 0x1500,
  syntax: 0x2000,
  unauthorized: 0x2100,
  invalid: 0x2200,
  config: 0x2300,
  unprepared: 0x2500,
} as const;

/** An error that a node answered with. `cassandraFailure` turns it into one for people. */
export class ServerError extends Error {
  readonly code: number;
  /** What follows the message. For an unprepared statement, its ID. */
  readonly detail: Buffer;

  constructor(body: Buffer) {
    const end = 6 + body.readUInt16BE(4);
    super(body.toString('utf8', 6, end));
    this.code = body.readInt32BE(0);
    this.detail = body.subarray(end);
  }
}
