import fc from 'fast-check';
import { joinToken, MAX_TOKEN, murmur3, tokenOf } from '../../../../model/hashing/murmur3';

const { Murmur3Tokenizer } = require('cassandra-driver/lib/tokenizer');

describe('the token of a key', () => {
  test("is the driver's, for keys of any length", () => {
    const driver = new Murmur3Tokenizer();
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 1, maxLength: 70, size: 'max' }), (bytes) => {
        const key = Buffer.from(bytes);
        expect(String(tokenOf([key]))).toBe(driver.hash(key).getValue().toImmutable().toString());
      }),
      { seed: 5, numRuns: 1000 },
    );
  });

  test('of several columns is that of their framed bytes', () => {
    expect(tokenOf([Buffer.from('a'), Buffer.alloc(0)])).toBe(tokenOf([Buffer.from('00016100000000', 'hex')]));
  });

  test('depends on no byte outside the given stretch', () => {
    const [alone, within] = [new Int32Array(4), new Int32Array(4)];
    murmur3(Buffer.from('a key of nineteen b'), 0, 19, alone);
    murmur3(Buffer.from('..a key of nineteen b..'), 2, 21, within);
    expect(within).toEqual(alone);
  });

  test("is never the ring's start", () => {
    expect(joinToken(-(2 ** 31), 0)).toBe(MAX_TOKEN);
  });
});
