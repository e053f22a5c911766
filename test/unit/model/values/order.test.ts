import fc from 'fast-check';
import { parseCqlType } from '../../../../model/cql/cql-type';
import { encodeValue } from '../../../../model/values/codec';
import { compareValues } from '../../../../model/values/order';
import { keyTypes, typedValues } from '../../../support/cassandra/arbitraries';

describe('the order of values', () => {
  test.each([
    ['bigint', ['-9223372036854775808', '-1', '0', '255', '256']],
    ['varint', ['-129', '-128', '127', '128', '1e45']],
    ['decimal', ['-1E+40', '-0.5', '0', '1E-50', '9.5', '10']],
    ['double', ['-Infinity', '-1', '-0', '0', 'Infinity', 'NaN']],
    ['text', ['', 'Z', 'a', '\uffff', '😀']],
    ['timeuuid', ['ffffffff-0000-1000-8000-000000000000', '00000000-0001-1000-8000-000000000000']],
    ['frozen<list<int>>', ['[]', '[-1, 5]', '[1]', '[1, 0]']],
    ['tuple<int, text>', ['(null, z)', '(1, null)', '(1, a)']],
  ])('of %s', (name, texts) => {
    const type = parseCqlType(name);
    const values = texts.map((text) => encodeValue(type, text));
    expect([...values].reverse().sort((a, b) => compareValues(type, a, b))).toEqual(values);
  });

  test('is a total order for every type', () => {
    fc.assert(
      fc.property(typedValues(keyTypes(2), 4), ([type, values]) => {
        const sorted = values.sort((a, b) => compareValues(type, a, b));
        for (const [index, low] of sorted.entries()) {
          for (const high of sorted.slice(index)) {
            expect(compareValues(type, low, high)).toBeLessThanOrEqual(0);
            expect(Math.sign(compareValues(type, low, high)) + Math.sign(compareValues(type, high, low))).toBe(0);
          }
        }
      }),
      { seed: 5, numRuns: 300 },
    );
  });
});
