import fc from 'fast-check';
import { parseCqlType } from '../../../../model/cql/cql-type';
import { ValueError } from '../../../../model/errors/errors';
import { civilDate, daysSinceEpoch } from '../../../../model/values/calendar';
import { decodeValue, displayValue, encodeValue } from '../../../../model/values/codec';
import { columnTypes, typedValues } from '../../../support/cassandra/arbitraries';

const POINT = {
  name: 'pt',
  fields: [
    { name: 'x', type: 'int' },
    { name: 'y', type: 'text' },
  ],
};
const typeOf = (text: string) => parseCqlType(text, [POINT]);
const hexOf = (type: string, text: string) => encodeValue(typeOf(type), text).toString('hex');

describe('the text and bytes of a value', () => {
  test.each([
    ['tinyint', '-128', '80'],
    ['smallint', '258', '0102'],
    ['bigint', '9007199254740993', '0020000000000001'],
    ['varint', '127', '7f'],
    ['varint', '128', '0080'],
    ['varint', '-128', '80'],
    ['varint', '-129', 'ff7f'],
    ['varint', '0', '00'],
    ['decimal', '1.50', '000000020096'],
    ['decimal', '1E+40', 'ffffffd801'],
    ['decimal', '1E-50', '0000003201'],
    ['float', '0.1', '3dcccccd'],
    ['float', 'NaN', '7fc00000'],
    ['double', 'NaN', '7ff8000000000000'],
    ['double', '-0', '8000000000000000'],
    ['double', '-Infinity', 'fff0000000000000'],
    ['boolean', 'true', '01'],
    ['text', '😀', 'f09f9880'],
    ['blob', '0x', ''],
    ['inet', '10.0.0.1', '0a000001'],
    ['inet', '2001:db8::1', '20010db8000000000000000000000001'],
    ['date', '1970-01-01', '80000000'],
    ['date', '-5877641-06-23', '00000000'],
    ['time', '23:59:59.999999999', '00004e94914effff'],
    ['timestamp', '1969-12-31 23:59:59.999+00', 'ffffffffffffffff'],
    ['timestamp', '292278994-08-17 07:12:55.807+00', '7fffffffffffffff'],
    ['duration', 'P-1M-2DT-0.000000003S', '010305'],
    ['duration', 'PT0S', '000000'],
    ['list<tinyint>', '["7","7"]', '0000000200000001070000000107'],
    ['pt', '{"x":"1","y":null}', '0000000400000001ffffffff'],
    ['vector<float, 2>', '["0","-2"]', '00000000c0000000'],
    ['vector<text, 2>', '["a",""]', '016100'],
  ])('%s %s is %s', (type, text, hex) => {
    expect(hexOf(type, text)).toBe(hex);
    expect(decodeValue(typeOf(type), Buffer.from(hex, 'hex'))).toBe(text);
  });

  test.each([
    ['int', '1.2e1', '12'],
    ['duration', '-1mo2d3ns', 'P-1M-2DT-0.000000003S'],
    ['timestamp', '2024-06-01T17:30:00+05:30', '2024-06-01 12:00:00+00'],
    ['timestamp', '0044-03-15 00:00:00+00 BC', '-0043-03-15 00:00:00+00'],
    ['timestamp', '1969-12-31 23:59:59.9999', '1969-12-31 23:59:59.999+00'],
    ['inet', '::ffff:1.2.3.4', '::ffff:102:304'],
    ['set<int>', '{10, -2, 10}', '["-2","10"]'],
    ['map<text, int>', "{'b': 1, 'it''s': 2, 'a': 3}", '[["a","3"],["b","1"],["it\'s","2"]]'],
    ['pt', "{y: 'a'}", '{"x":null,"y":"a"}'],
    ['pt', '{x: , Y: None}', '{"x":null,"y":null}'],
    ['pt', '{x: 1, y: \\N}', '{"x":"1","y":null}'],
    ['pt', '(,"a ""b""")', '{"x":null,"y":"a \\"b\\""}'],
    ['map<text, text>', 'k=>v, "a b" => "NULL"', '[["a b","NULL"],["k","v"]]'],
    ['map<time, int>', '{10:00:00.5: 1}', '[["10:00:00.500","1"]]'],
    ['list<text>', `{a:b,'x',None,"NULL"}`, `["a:b","'x'","None","NULL"]`],
    ['set<frozen<list<text>>>', "{['a','b']}", '[["a","b"]]'],
    ['list<text>', '[{"a": 1}]', '["{\\"a\\": 1}"]'],
    ['list<double>', '[NaN]', '["NaN"]'],
    ['duration', '-1 years -2 days -100:00:00.5', 'P-1Y-2DT-100H-0.5S'],
    // Just above the midpoint of two floats, which a double cannot tell from the midpoint itself.
    ['float', '1.00000005960464477539062500001', '1.0000001'],
  ])('%s %s is read as %s', (type, text, canonical) => {
    expect(decodeValue(typeOf(type), encodeValue(typeOf(type), text))).toBe(canonical);
  });

  test.each([
    ['tinyint', '128'],
    ['bigint', '9223372036854775808'],
    ['int', '1.5'],
    ['int', ''],
    ['varint', '1e999999999'],
    ['decimal', 'NaN'],
    ['float', '1e39'],
    ['float', '1e-50'],
    ['double', '1e309'],
    ['ascii', 'é'],
    ['text', '\ud800'],
    ['blob', '0xabc'],
    ['blob', '0xzz'],
    ['timeuuid', '550e8400-e29b-41d4-a716-446655440000'],
    ['inet', '10.0.0.0/8'],
    ['inet', '1::2::3'],
    ['date', '1500-02-29'],
    ['date', '2024-01-01 00:00:01'],
    ['time', '24:00:00'],
    ['timestamp', 'infinity'],
    ['duration', 'P1M-1D'],
    ['list<int>', '[1, null]'],
    ['list<text>', "['a', None]"],
    ['list<text>', "['a', nan]"],
    ['list<text>', '{a,\\N}'],
    ['list<text>', '[a,,b]'],
    ['list<int>', '[0:1]={1,2}'],
    ['map<text, text>', 'k=>NULL'],
    ['list<int>', '[1'],
    ['map<int, int>', '{1: 1, 1: 2}'],
    ['vector<float, 2>', '[1]'],
    ['pt', '{z: 1}'],
  ])('%s refuses %j', (type, text) => {
    expect(() => hexOf(type, text)).toThrow(ValueError);
  });

  test('an empty number has no text, and is shown as bytes', () => {
    expect(() => decodeValue(typeOf('int'), Buffer.alloc(0))).toThrow(ValueError);
    expect(displayValue(typeOf('int'), Buffer.alloc(0))).toBe('0x');
  });

  test('any value of any type gives its bytes back', () => {
    fc.assert(
      fc.property(typedValues(columnTypes(), 3), ([type, values]) => {
        for (const value of values) expect(encodeValue(type, decodeValue(type, value))).toEqual(value);
      }),
      { seed: 5, numRuns: 1500 },
    );
  });

  test('the calendar agrees with that of JavaScript', () => {
    fc.assert(
      fc.property(fc.integer({ min: -1e8, max: 1e8 }), (days) => {
        const date = new Date(days * 86_400_000);
        const civil = { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
        expect(civilDate(days)).toEqual(civil);
        expect(daysSinceEpoch(civil)).toBe(days);
      }),
      { seed: 5, numRuns: 1000 },
    );
  });
});
