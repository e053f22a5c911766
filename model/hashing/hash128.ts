/**
 * MurmurHash3 x86 128, for hashes that only cassferry compares. It works on 32-bit words, and so is several times faster
 * in JavaScript than the 64-bit variant that tokens need.
 */
const C1 = 0x239b961b;
const C2 = 0xab0e9789 | 0;
const C3 = 0x38b34ae5;
const C4 = 0xa1e38b93 | 0;

const rotate = (value: number, bits: number): number => (value << bits) | (value >>> (32 - bits));
const mix = (word: number, before: number, bits: number, after: number): number =>
  Math.imul(rotate(Math.imul(word, before), bits), after);
const stir = (state: number, bits: number, next: number, constant: number): number =>
  (Math.imul(rotate(state, bits) + next, 5) + constant) | 0;

function finish(state: number): number {
  const first = Math.imul(state ^ (state >>> 16), 0x85ebca6b | 0);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35 | 0);
  return second ^ (second >>> 16);
}

/** Little-endian, with zeros past `end`. */
function wordAt(bytes: Uint8Array, at: number, end: number): number {
  if (at + 4 <= end) {
    return (
      (bytes[at] as number) |
      ((bytes[at + 1] as number) << 8) |
      ((bytes[at + 2] as number) << 16) |
      ((bytes[at + 3] as number) << 24)
    );
  }
  let word = 0;
  for (let index = end - 1; index >= at; index--) word = (word << 8) | (bytes[index] as number);
  return word;
}

export function hash128(bytes: Uint8Array, start: number, end: number, out: Int32Array): void {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  for (let at = start; at < end; at += 16) {
    const isWhole = at + 16 <= end;
    a ^= mix(wordAt(bytes, at, end), C1, 15, C2);
    if (isWhole) a = stir(a, 19, b, 0x561ccd1b);
    b ^= mix(wordAt(bytes, at + 4, end), C2, 16, C3);
    if (isWhole) b = stir(b, 17, c, 0x0bcaa747);
    c ^= mix(wordAt(bytes, at + 8, end), C3, 17, C4);
    if (isWhole) c = stir(c, 15, d, 0x96cd1c35 | 0);
    d ^= mix(wordAt(bytes, at + 12, end), C4, 18, C1);
    if (isWhole) d = stir(d, 13, a, 0x32ac3b17);
  }
  const length = end - start;
  const sum = ((a ^ length) + (b ^ length) + (c ^ length) + (d ^ length)) | 0;
  a = finish(sum);
  b = finish(((b ^ length) + sum) | 0);
  c = finish(((c ^ length) + sum) | 0);
  d = finish(((d ^ length) + sum) | 0);
  const total = (a + b + c + d) | 0;
  out[0] = total;
  out[1] = b + total;
  out[2] = c + total;
  out[3] = d + total;
}
