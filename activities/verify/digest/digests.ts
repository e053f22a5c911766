import { evenRange, type TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { bucketOf } from '../../../connectors/staging/shuffle-file';
import { hash128 } from '../../../model/hashing/hash128';

/** For each bucket: its rows, their bytes, and two sums of their hashes. */
const LANES = 4;

export function bucketOfToken(tokenHigh: number, buckets: number): number {
  return bucketOf(tokenHigh + 2 ** 31, buckets);
}

/** The tokens of the buckets from `first` up to and including `last`. */
export function tokensOf(first: number, last: number, buckets: number): TokenRange {
  return { start: evenRange(first, buckets).start, end: evenRange(last, buckets).end };
}

/** Sums do not depend on the rows' order, so the digests of parts add up to those of the table. */
export class Digests {
  /** The rows that have no digest, since they are rejected. */
  rejected = 0;
  /** Those of them that are in no rejects file. */
  unrecorded = 0;
  readonly #lanes: Float64Array;
  readonly #hash = new Int32Array(4);

  /** For `count` buckets, from `first` on. */
  constructor(
    readonly first: number,
    readonly count: number,
  ) {
    this.#lanes = new Float64Array(count * LANES);
  }

  /** `metadata` is a hash of the row's write times and expiries. */
  add(bucket: number, bytes: Buffer, start: number, end: number, metadata = 0): void {
    const hash = this.#hash;
    hash128(bytes, start, end, hash);
    // The product ties it to its row, so that two rows cannot trade write times unseen.
    const high = (hash[0] as number) + Math.imul(metadata, (hash[2] as number) | 1);
    this.#addTo(bucket, 1, end - start, high, hash[1] as number);
  }

  rows(bucket: number): number {
    return this.#lane(bucket, 0);
  }

  bytes(bucket: number): number {
    return this.#lane(bucket, 1);
  }

  differs(other: Digests, bucket: number): boolean {
    return [0, 1, 2, 3].some((lane) => this.#lane(bucket, lane) !== other.#lane(bucket, lane));
  }

  toBytes(): Buffer {
    const numbers = [this.first, this.rejected, ...this.#lanes, this.unrecorded];
    const bytes = Buffer.allocUnsafe(numbers.length * 8);
    for (const [index, value] of numbers.entries()) bytes.writeDoubleBE(value, index * 8);
    return bytes;
  }

  merge(bytes: Buffer): void {
    const at = (index: number): number => bytes.readDoubleBE(index * 8);
    this.rejected += at(1);
    let index = 2;
    for (let bucket = at(0); (index + LANES) * 8 <= bytes.length; bucket++, index += LANES) {
      this.#addTo(bucket, at(index), at(index + 1), at(index + 2), at(index + 3));
    }
    // The digests of release 0.1.0 end before it.
    if (index * 8 < bytes.length) this.unrecorded += at(index);
  }

  #lane(bucket: number, lane: number): number {
    return this.#lanes[(bucket - this.first) * LANES + lane] as number;
  }

  #addTo(bucket: number, rows: number, bytes: number, high: number, low: number): void {
    const [lanes, at] = [this.#lanes, (bucket - this.first) * LANES];
    lanes[at] = (lanes[at] as number) + rows;
    lanes[at + 1] = (lanes[at + 1] as number) + bytes;
    lanes[at + 2] = ((lanes[at + 2] as number) + high) | 0;
    lanes[at + 3] = ((lanes[at + 3] as number) + low) | 0;
  }
}
