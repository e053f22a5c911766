import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import oracledb from 'oracledb';
import { columnOf, refuseUnsupported } from '../../../../connectors/oracle/column-types';
import { summaryOf } from '../../../../connectors/oracle/driver/errors';
import { checkedText, decodeMarkingInvalid } from '../../../../connectors/oracle/driver/invalid-text';
import { FetchSize } from '../../../../connectors/oracle/fetch-size';
import { sqlName } from '../../../../connectors/oracle/sql-names';
import { MAX_LOB_LENGTH, valueReader } from '../../../../connectors/oracle/values';
import { ValueError } from '../../../../model/errors/errors';
import { conversionOf } from '../../../../model/mapping/conversion';
import { decodeDuration, encodeDuration } from '../../../../model/values/durations';

const column = (dbType, more = {}) => columnOf({ name: 'C', dbType, ...more });
const spelled = (described, ...row: unknown[]) => valueReader(described, 0, true)(row);

describe('Oracle values that the stand-in cannot hold', () => {
  it('keeps nanoseconds, and declares their loss in a CQL timestamp', () => {
    const local = column(oracledb.DB_TYPE_TIMESTAMP_LTZ, { precision: 9 });
    expect(local.sourceType).toBe('TIMESTAMP(9) WITH LOCAL TIME ZONE');
    expect(spelled(local, '2024-06-01 12:00:00.123456789 AD')).toBe('2024-06-01 12:00:00.123456789+00');
    expect(conversionOf(local.type, { kind: 'timestamp' }).losses).toEqual(['digits past the millisecond are cut']);
  });

  it.each(['1500-02-29 00:00:00 AD', '0101-02-29 00:00:00 BC', '0000-00-00 00:00:00 AD'])('rejects %s', (text) => {
    expect(() => spelled(column(oracledb.DB_TYPE_DATE), text)).toThrow(ValueError);
  });

  it('formats an interval like every other duration', () => {
    const parts = [999_999, 23, 59, 59, 999_999_999].map((max) => fc.oneof(fc.constant(0), fc.nat(max)));
    const property = fc.property(fc.constantFrom(1, -1), fc.tuple(...parts), (sign, counts) => {
      const [days, hours, minutes, seconds, fseconds] = counts.map((count) => sign * count);
      const text = spelled(column(oracledb.DB_TYPE_INTERVAL_DS), { days, hours, minutes, seconds, fseconds });
      const cql = ['d', 'h', 'm', 's', 'ns'].map((unit, at) => counts[at] + unit).join('');
      expect(text).toBe(decodeDuration(encodeDuration(sign < 0 ? `-${cql}` : cql)));
    });
    fc.assert(property, { seed: 4 });
  });

  it('gives a dense vector as a list', () => {
    const vector = column(oracledb.DB_TYPE_VECTOR, { vectorFormat: oracledb.VECTOR_FORMAT_FLOAT32 });
    expect(spelled(vector, Float32Array.of(0.1, -2))).toBe('["0.1","-2"]');
  });

  it('rejects a large object over the limit, and refuses a type that it cannot read', () => {
    expect(() => spelled(column(oracledb.DB_TYPE_CLOB), 'x', String(MAX_LOB_LENGTH + 1))).toThrow(/the limit/);
    expect(() => refuseUnsupported([column(oracledb.DB_TYPE_BFILE)])).toThrow(/column C has the type BFILE/);
  });
});

describe('text from Oracle', () => {
  it('is kept exactly if its bytes are UTF-8, and rejected if not', () => {
    const pieces = ['61', 'c3', 'a9', 'efbfbd', 'efbf', 'f09f9880', 'f09f98', 'eda080'];
    const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 5 }), (chosen) => {
      const bytes = Buffer.from(chosen.join(''), 'hex');
      const read = () => Buffer.from(checkedText(decodeMarkingInvalid(bytes), true));
      if (isUtf8(bytes)) expect(read()).toEqual(bytes);
      else expect(read).toThrow(/character \d is not valid/);
    });
    fc.assert(property, { seed: 4, numRuns: 500 });
  });

  it('cannot hold a real U+FFFD in a character set that lacks it', () => {
    expect(() => checkedText('a\ufffd', false)).toThrow(/character 2/);
  });
});

it('fetches fewer wide rows and large objects, and more once they turn out to be small', () => {
  const wide = new FetchSize(Array(22).fill(column(oracledb.DB_TYPE_VARCHAR, { byteSize: 4000 })), undefined);
  const large = new FetchSize([column(oracledb.DB_TYPE_BLOB)], undefined);
  expect([wide.rows, large.rows]).toEqual([95, 8]);
  for (let batch = 0; batch < 4; batch++) for (const size of [wide, large]) size.adaptTo([['small']]);
  expect([wide.rows, large.rows]).toEqual([10_000, 100]);
  large.adaptTo([['x'.repeat(9 << 20)]]);
  expect(large.rows).toBe(1);
});

it('quotes every name that would mean something else without quotes', () => {
  expect(['ID', 'DATE', 'id', 'A B', '1A'].map(sqlName)).toEqual(['ID', '"DATE"', '"id"', '"A B"', '"1A"']);
});

it.each([
  "ORA-01722: unable to convert string value containing 's' to a number: C\nORA-03302: invalid string value: secret",
  'ORA-01858: invalid input "secret"',
  'ORA-20001: no rate for secret',
])("repeats no row's value from %j", (message) => {
  expect(summaryOf(new Error(message))).toMatch(RegExp(`^${message.slice(0, 9)}(?!.*secret)`, 's'));
});
