import { hash128 } from '../../../../model/hashing/hash128';

function hashOf(bytes: Buffer, start = 0, end = bytes.length): string {
  const out = new Int32Array(4);
  hash128(bytes, start, end, out);
  return Buffer.from(out.buffer).toString('hex');
}

test('gives the value of the reference implementation', () => {
  expect(hashOf(Buffer.from('The quick brown fox jumps over the lazy dog'))).toBe('c383152f672ceeec6cf67b5d2c1de9e5');
});

test('every bit and the length count, and nothing outside the range does', () => {
  const seen = new Set<string>();
  let hashes = 0;
  for (let length = 0; length <= 40; length++) {
    for (let bit = -1; bit < length * 8; bit++, hashes++) {
      const bytes = Buffer.alloc(length);
      if (bit >= 0) bytes[bit >> 3] = 1 << (bit & 7);
      seen.add(hashOf(bytes));
      expect(hashOf(Buffer.concat([Buffer.of(255), bytes, Buffer.of(255)]), 1, length + 1)).toBe(hashOf(bytes));
    }
  }
  expect(seen.size).toBe(hashes);
});
