/**
 * Handles the Parquet types that DuckDB would round or truncate. DuckDB gets a footer in which they are plain bytes or
 * integers, and SQL then converts them to exact text.
 */
import { BLOB, DuckDBBlobValue, DuckDBScalarFunction, INTEGER, VARCHAR } from '@duckdb/node-api';
import { UNMARKED_BYTES } from '../../../model/mapping/conversion';
import { decodeVarint, formatDecimal } from '../../../model/values/numbers';
import { type StagedValue, stagedValue } from '../../duckdb/result-types';
import type { DuckDbSession } from '../../duckdb/session';
import { ELEMENT, PHYSICAL } from './footer';
import { int32, isTrueAt, numberAt, type Struct, structAt } from './thrift';

const CONVERTED = { utf8: 0, decimal: 5, timestampMillis: 9, timestampMicros: 10, json: 19, bson: 20 } as const;
const LOGICAL = {
  decimal: 5,
  time: 7,
  timestamp: 8,
  null: 11,
  json: 12,
  bson: 13,
  geometry: 17,
  geography: 18,
} as const;
/** The digits after the second, by the field that is set in a time unit. */
const UNIT_DIGITS = [0, 3, 6, 9];
const JULIAN_DAY_OF_1970 = 2_440_588;

export interface Leaf {
  /** The schema element that DuckDB gets. */
  readonly element: Struct;
  /** Absent if DuckDB's own type is exact. */
  readonly staged?: StagedValue;
  readonly sourceType?: string;
}

export function leafOf(element: Struct): Leaf {
  const logical = structAt(element, ELEMENT.logical);
  const converted = numberAt(element, ELEMENT.converted);
  const plain: Struct = new Map(element);
  for (const id of [ELEMENT.converted, ELEMENT.scale, ELEMENT.precision, ELEMENT.logical]) plain.delete(id);

  if (numberAt(element, ELEMENT.type) === PHYSICAL.int96) {
    plain.set(ELEMENT.type, int32(PHYSICAL.fixedBytes)).set(ELEMENT.length, int32(12));
    const staged = stagedValue({ kind: 'timestamp', zoned: true, digits: 9 }, int96Text);
    return { element: plain, staged, sourceType: 'INT96' };
  }
  const timestamp = structAt(logical, LOGICAL.timestamp);
  if (timestamp) return timestampLeaf(plain, digitsOf(timestamp), isTrueAt(timestamp, 1));
  if (converted === CONVERTED.timestampMillis) return timestampLeaf(plain, 3, true);
  if (converted === CONVERTED.timestampMicros) return timestampLeaf(plain, 6, true);

  const time = structAt(logical, LOGICAL.time);
  if (time) {
    const nanoseconds = (value: string): string => `(CAST(${value} AS BIGINT) * ${10 ** (9 - digitsOf(time))})`;
    const text = (value: string): string => `${dateTimeSql('0', nanoseconds(value))}[12:]`;
    return { element: plain, staged: stagedValue({ kind: 'time' }, text), sourceType: `TIME(${digitsOf(time)})` };
  }
  const decimal = structAt(logical, LOGICAL.decimal);
  const precision = numberAt(decimal, 2) ?? numberAt(element, ELEMENT.precision) ?? 0;
  if ((decimal || converted === CONVERTED.decimal) && precision > 38) {
    const scale = numberAt(decimal, 1) ?? numberAt(element, ELEMENT.scale) ?? 0;
    const staged = stagedValue({ kind: 'bigdecimal' }, (value) => `wide_decimal(${value}, ${scale})`);
    return { element: plain, staged, sourceType: `DECIMAL(${precision},${scale})` };
  }
  if (converted === CONVERTED.json || logical?.has(LOGICAL.json))
    return { element: plain.set(ELEMENT.converted, int32(CONVERTED.utf8)), sourceType: 'JSON' };
  const isBytes = [PHYSICAL.bytes, PHYSICAL.fixedBytes].some((type) => type === numberAt(element, ELEMENT.type));
  if (isBytes && !logical && converted === undefined) return { element, sourceType: UNMARKED_BYTES };
  const isOpaque = [LOGICAL.bson, LOGICAL.geometry, LOGICAL.geography].some((id) => logical?.has(id));
  return { element: isOpaque || converted === CONVERTED.bson ? plain : element };
}

/** Whether the column has only nulls, and therefore no type. */
export function isUntyped(element: Struct): boolean {
  return structAt(element, ELEMENT.logical)?.has(LOGICAL.null) === true;
}

function digitsOf(logical: Struct): number {
  return UNIT_DIGITS[[...(structAt(logical, 2)?.keys() ?? [])][0] ?? 0] ?? 0;
}

function timestampLeaf(element: Struct, digits: number, zoned: boolean): Leaf {
  const convert = (value: string): string => {
    if (digits === 9) return `(${dateTimeSql('0', value)} || '${zoned ? '+00' : ''}')`;
    return `${zoned ? 'make_timestamptz' : 'make_timestamp'}(${value} * ${10 ** (6 - digits)})`;
  };
  const sourceType = `${zoned ? 'TIMESTAMPTZ' : 'TIMESTAMP'}(${digits})`;
  return { element, staged: stagedValue({ kind: 'timestamp', zoned, digits }, convert), sourceType };
}

/** Eight bytes of nanoseconds in the day, then four of the Julian day, each with its lowest byte first. */
function int96Text(value: string): string {
  const integer = (last: number, size: number, type: string): string => {
    const bytes = Array.from({ length: size }, (_, index) => `${value}[${last - index}:${last - index}]`);
    return `CAST(CAST(${bytes.join(' || ')} AS BIT) AS ${type})`;
  };
  const seconds = `(CAST(${integer(12, 4, 'INTEGER')} AS BIGINT) - ${JULIAN_DAY_OF_1970}) * 86400`;
  return `(${dateTimeSql(seconds, integer(8, 8, 'BIGINT'))} || '+00')`;
}

/** SQL for the text of the date and time that is this many seconds, plus this many nanoseconds, after 1970-01-01. */
function dateTimeSql(seconds: string, nanoseconds: string): string {
  const whole = `${seconds} + ${nanoseconds} // 1000000000 - CAST(${nanoseconds} % 1000000000 < 0 AS INTEGER)`;
  const fraction = `lpad(CAST((${nanoseconds} % 1000000000 + 1000000000) % 1000000000 AS VARCHAR), 9, '0')`;
  return `(CAST(make_timestamp(CAST(${whole} AS BIGINT) * 1000000) AS VARCHAR) || rtrim(rtrim('.' || ${fraction}, '0'), '.'))`;
}

/** Registers the function that formats decimals of more than 38 digits, which no DuckDB type can hold. */
export function defineLeafFunctions({ connection }: DuckDbSession): void {
  connection.registerScalarFunction(
    DuckDBScalarFunction.create({
      name: 'wide_decimal',
      parameterTypes: [BLOB, INTEGER],
      returnType: VARCHAR,
      mainFunction: (_, input, output) => {
        const [values, scales] = [input.getColumnVector(0), input.getColumnVector(1)];
        for (let row = 0; row < input.rowCount; row++) {
          const value = values.getItem(row);
          const unscaled = value instanceof DuckDBBlobValue ? decodeVarint(Buffer.from(value.bytes)) : null;
          output.setItem(
            row,
            unscaled === null ? null : formatDecimal({ unscaled, scale: Number(scales.getItem(row)) }),
          );
        }
        output.flush();
      },
    }),
  );
}
