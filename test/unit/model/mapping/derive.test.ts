import fc from 'fast-check';
import { parseCqlType } from '../../../../model/cql/cql-type';
import { JobError, ValueError } from '../../../../model/errors/errors';
import { type DeriveRule, deriveInputs, renameInputs, TIME_UNITS } from '../../../../model/job/derive-rule';
import { compileDerivation } from '../../../../model/mapping/derive';
import { displayValue, encodeValue } from '../../../../model/values/codec';

function derived(rule: DeriveRule, inputs: [type: string, text: string | null][], resultType?: string) {
  const types = inputs.map(([type]) => parseCqlType(type));
  const { type, compute } = compileDerivation(rule, types, resultType ? parseCqlType(resultType) : undefined);
  return displayValue(
    type,
    compute(inputs.map(([, text], at) => (text === null ? null : encodeValue(types[at], text)))),
  );
}

describe('a derived column', () => {
  test.each([
    ['year', '1969-01-01 00:00:00+00'],
    ['month', '1969-12-01 00:00:00+00'],
    ['week', '1969-12-29 00:00:00+00'],
    ['day', '1969-12-31 00:00:00+00'],
    ['hour', '1969-12-31 23:00:00+00'],
    ['minute', '1969-12-31 23:58:00+00'],
    ['second', '1969-12-31 23:58:57+00'],
  ] as const)('truncates a time before 1970 to its %s', (to, expected) => {
    expect(derived({ truncate: 'at', to }, [['timestamp', '1969-12-31 23:58:57.999']])).toBe(expected);
  });

  test('rounds down, and truncating again changes nothing', () => {
    fc.assert(
      fc.property(fc.bigInt(-(2n ** 50n), 2n ** 50n), fc.constantFrom(...TIME_UNITS), (milliseconds, to) => {
        const { compute } = compileDerivation({ truncate: 'at', to }, [{ kind: 'timestamp' }]);
        const cut = compute([encodeValue({ kind: 'bigint' }, String(milliseconds))]);
        expect(cut.readBigInt64BE()).toBeLessThanOrEqual(milliseconds);
        expect(milliseconds - cut.readBigInt64BE()).toBeLessThan(366n * 86_400_000n);
        expect(compute([cut])).toEqual(cut);
      }),
      { seed: 5, numRuns: 300 },
    );
  });

  test('takes the parts of a time in UTC, from any type that holds one', () => {
    const parts = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;
    const of = (type: string, text: string) =>
      parts.map((part) => derived({ part, of: 'at' }, [[type, text]])).join(' ');
    expect(of('timestamp', '2024-03-01 01:02:03+02')).toBe('2024 2 29 23 2 3');
    expect(of('text', '2024-03-01T01:02:03Z')).toBe('2024 3 1 1 2 3');
    expect(of('date', '0099-01-02')).toBe('99 1 2 0 0 0');
    expect(of('timeuuid', '13814000-1dd2-11b2-8080-808080808080')).toBe('1970 1 1 0 0 0');
  });

  test('keeps a truncated date a date', () => {
    expect(derived({ truncate: 'day', to: 'month' }, [['date', '2024-02-29']])).toBe('2024-02-01');
  });

  test('gives a negative token a bucket that is not negative', () => {
    // The token of the int 1 is -4069959284402364209.
    expect(derived({ bucket: 'id', count: 10 }, [['int', '1']])).toBe('1');
  });

  test('joins texts, and is null if an input is', () => {
    const rule = { concat: ['a', 'b'], separator: '-' };
    expect(
      derived(rule, [
        ['text', 'x'],
        ['decimal', '1.50'],
      ]),
    ).toBe('x-1.50');
    expect(
      derived(rule, [
        ['text', 'x'],
        ['decimal', null],
      ]),
    ).toBeNull();
  });

  test('takes the type that is asked for, or refuses the value', () => {
    expect(derived({ truncate: 'at', to: 'day' }, [['timestamp', '2024-03-01 05:00']], 'date')).toBe('2024-03-01');
    expect(derived({ value: 2 ** 40 }, [], 'varint')).toBe('1099511627776');
    expect(() => derived({ part: 'year', of: 'at' }, [['date', '2024-01-01']], 'tinyint')).toThrow(ValueError);
  });

  test('refuses to truncate a column that is not a date or time', () => {
    expect(() => compileDerivation({ truncate: 'n', to: 'day' }, [{ kind: 'int' }])).toThrow(JobError);
  });

  test('follows its inputs to new names', () => {
    expect(deriveInputs(renameInputs({ concat: ['a', 'b'] }, (name) => name.toUpperCase()))).toEqual(['A', 'B']);
  });
});
