/**
 * MurmurHash3 x64 128 as Cassandra's partitioner computes it, which sign-extends the last bytes.
 * It runs for every row, so 64-bit words are pairs of 32-bit halves and not BigInts.
 */

// The result of the last 64-bit step.
let high = 0;
let low = 0;

function multiply(aHigh: number, aLow: number, bHigh: number, bLow: number): void {
  const a0 = aLow & 0xffff;
  const a1 = aLow >>> 16;
  const b0 = bLow & 0xffff;
  const b1 = bLow >>> 16;
  const middle = (Math.imul(a1, b0) + (Math.imul(a0, b0) >>> 16)) | 0;
  const carry = (middle >>> 16) + ((Math.imul(a0, b1) + (middle & 0xffff)) >>> 16);
  high = (Math.imul(a1, b1) + carry + Math.imul(aHigh, bLow) + Math.imul(aLow, bHigh)) | 0;
  low = Math.imul(aLow, bLow);
}

function add(aHigh: number, aLow: number, bHigh: number, bLow: number): void {
  low = (aLow + bLow) | 0;
  high = (aHigh + bHigh + (low >>> 0 < aLow >>> 0 ? 1 : 0)) | 0;
}

/** Rotates left by fewer than 32 bits. */
function rotate(valueHigh: number, valueLow: number, bits: number): void {
  high = (valueHigh << bits) | (valueLow >>> (32 - bits));
  low = (valueLow << bits) | (valueHigh >>> (32 - bits));
}

function mixFirst(wordHigh: number, wordLow: number): void {
  multiply(wordHigh, wordLow, 0x87c37b91 | 0, 0x114253d5);
  rotate(high, low, 31);
  multiply(high, low, 0x4cf5ad43, 0x2745937f);
}

function mixSecond(wordHigh: number, wordLow: number): void {
  multiply(wordHigh, wordLow, 0x4cf5ad43, 0x2745937f);
  rotate(low, high, 1);
  multiply(high, low, 0x87c37b91 | 0, 0x114253d5);
}

function mixState(
  stateHigh: number,
  stateLow: number,
  bits: number,
  otherHigh: number,
  otherLow: number,
  constant: number,
): void {
  rotate(stateHigh, stateLow, bits);
  add(high, low, otherHigh, otherLow);
  multiply(high, low, 0, 5);
  add(high, low, 0, constant);
}

function finish(valueHigh: number, valueLow: number): void {
  multiply(valueHigh, valueLow ^ (valueHigh >>> 1), 0xff51afd7 | 0, 0xed558ccd | 0);
  multiply(high, low ^ (high >>> 1), 0xc4ceb9fe | 0, 0x1a85ec53);
  low ^= high >>> 1;
}

function tailWord(bytes: Uint8Array, start: number, end: number): void {
  high = 0;
  low = 0;
  for (let index = 0; index < 8 && start + index < end; index++) {
    const byte = ((bytes[start + index] as number) << 24) >> 24;
    if (index < 4) {
      low ^= byte << (index * 8);
      high ^= byte >> 31;
    } else high ^= byte << ((index - 4) * 8);
  }
}

function wordAt(bytes: Uint8Array, at: number): number {
  return (
    (bytes[at] as number) |
    ((bytes[at + 1] as number) << 8) |
    ((bytes[at + 2] as number) << 16) |
    ((bytes[at + 3] as number) << 24)
  );
}

/** Writes the hash to `out` as four halves: the first word's high and low, then the second's. */
export function murmur3(bytes: Uint8Array, start: number, end: number, out: Int32Array): void {
  let h1High = 0;
  let h1Low = 0;
  let h2High = 0;
  let h2Low = 0;
  let at = start;
  for (; at + 16 <= end; at += 16) {
    mixFirst(wordAt(bytes, at + 4), wordAt(bytes, at));
    mixState(h1High ^ high, h1Low ^ low, 27, h2High, h2Low, 0x52dce729);
    h1High = high;
    h1Low = low;
    mixSecond(wordAt(bytes, at + 12), wordAt(bytes, at + 8));
    mixState(h2High ^ high, h2Low ^ low, 31, h1High, h1Low, 0x38495ab5);
    h2High = high;
    h2Low = low;
  }
  tailWord(bytes, at + 8, end);
  mixSecond(high, low);
  h2High ^= high;
  h2Low ^= low ^ (end - start);
  tailWord(bytes, at, end);
  mixFirst(high, low);
  add(h1High ^ high, h1Low ^ low ^ (end - start), h2High, h2Low);
  h1High = high;
  h1Low = low;
  add(h2High, h2Low, h1High, h1Low);
  finish(high, low);
  h2High = high;
  h2Low = low;
  finish(h1High, h1Low);
  add(high, low, h2High, h2Low);
  out[0] = high;
  out[1] = low;
  add(high, low, h2High, h2Low);
  out[2] = high;
  out[3] = low;
}

export const MIN_TOKEN = -(2n ** 63n);
export const MAX_TOKEN = 2n ** 63n - 1n;

const hash = new Int32Array(4);

export function joinToken(tokenHigh: number, tokenLow: number): bigint {
  const token = (BigInt(tokenHigh) << 32n) | BigInt(tokenLow >>> 0);
  // The lowest token marks the start of the ring, so no key may have it.
  return token === MIN_TOKEN ? MAX_TOKEN : token;
}

/** The token of a partition, from the bytes of its key columns. */
export function tokenOf(key: readonly Buffer[]): bigint {
  const framed = (part: Buffer): Buffer[] => [Buffer.of(part.length >> 8, part.length & 0xff), part, Buffer.of(0)];
  const bytes = key.length === 1 && key[0] ? key[0] : Buffer.concat(key.flatMap(framed));
  murmur3(bytes, 0, bytes.length, hash);
  return joinToken(hash[0] as number, hash[1] as number);
}
