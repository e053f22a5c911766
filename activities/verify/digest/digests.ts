import { evenRange, type TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { bucketOf } from '../../../connectors/staging/shuffle-file';
import { hash128 } from '../../../model/hashing/hash128';

/** Each bucket has four numbers: its row count, its byte count, and two sums of row hashes. */
const FIELDS = 4;

export function bucketOfToken(tokenHigh: number, buckets: number): number {
  return bucketOf(tokenHigh + 2 ** 31, buckets);
}

/** The tokens of the buckets from `first` up to and including `last`. */
export function tokensOf(first: number, last: number, buckets: number): TokenRange {
  return { start: evenRange(first, buckets).start, end: evenRange(last, buckets).end };
}

/** Sums do not depend on the rows' order, so the digests of parts add up to those of the table. */
export class Digests {
  /** Rejected rows, which are not in any digest. */
  rejected = 0;
  /** The rejected rows that are not in any rejects file. */
  unrecorded = 0;
  readonly #values: Float64Array;
  readonly #hash = new Int32Array(4);

  /** For `count` buckets, from `first` on. */
  constructor(
    readonly first: number,
    readonly count: number,
  ) {
    this.#values = new Float64Array(count * FIELDS);
  }

  /** `metadata` is a hash of the row's write times and expiries. */
  add(bucket: number, bytes: Buffer, start: number, end: number, metadata = 0): void {
    const hash = this.#hash;
    hash128(bytes, start, end, hash);
    // Multiplying by the row's own hash detects two rows whose write times are swapped.
    const high = (hash[0] as number) + Math.imul(metadata, (hash[2] as number) | 1);
    this.#addTo(bucket, 1, end - start, high, hash[1] as number);
  }

  rows(bucket: number): number {
    return this.#value(bucket, 0);
  }

  bytes(bucket: number): number {
    return this.#value(bucket, 1);
  }

  differs(other: Digests, bucket: number): boolean {
    return [0, 1, 2, 3].some((field) => this.#value(bucket, field) !== other.#value(bucket, field));
  }

  toBytes(): Buffer {
    const numbers = [this.first, this.rejected, ...this.#values, this.unrecorded];
    const bytes = Buffer.allocUnsafe(numbers.length * 8);
    for (const [index, value] of numbers.entries()) bytes.writeDoubleBE(value, index * 8);
    return bytes;
  }

  merge(bytes: Buffer): void {
    const at = (index: number): number => bytes.readDoubleBE(index * 8);
    this.rejected += at(1);
    let index = 2;
    for (let bucket = at(0); (index + FIELDS) * 8 <= bytes.length; bucket++, index += FIELDS) {
      this.#addTo(bucket, at(index), at(index + 1), at(index + 2), at(index + 3));
    }
    // Digests written by release 0.1.0 do not have this last number.
    if (index * 8 < bytes.length) this.unrecorded += at(index);
  }

  #value(bucket: number, field: number): number {
    return this.#values[(bucket - this.first) * FIELDS + field] as number;
  }

  #addTo(bucket: number, rows: number, bytes: number, high: number, low: number): void {
    const [values, at] = [this.#values, (bucket - this.first) * FIELDS];
    values[at] = (values[at] as number) + rows;
    values[at + 1] = (values[at + 1] as number) + bytes;
    values[at + 2] = ((values[at + 2] as number) + high) | 0;
    values[at + 3] = ((values[at + 3] as number) + low) | 0;
  }
}
