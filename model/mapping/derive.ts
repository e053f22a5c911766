import { type CqlType, formatCqlType, sameEncoding } from '../cql/cql-type';
import { JobError, ValueError } from '../errors/errors';
import { tokenOf } from '../hashing/murmur3';
import type { DeriveRule, TimePart, TimeUnit } from '../job/derive-rule';
import { civilDate, type DateTime, daysSinceEpoch } from '../values/calendar';
import { decodeValue, encodeValue } from '../values/codec';
import type { Cell } from '../values/elements';
import { DATE_EPOCH, encodeDays, encodeInt32, encodeInt64 } from '../values/scalars';
import { fromMilliseconds, parseDateTime, toMilliseconds } from '../values/times';

/** A derived column. It works on CQL bytes, so that an import and a dual writer compute exactly the same value. */
export interface Derivation {
  readonly type: CqlType;
  /** Takes the values of `deriveInputs(rule)`. Any null input gives null. */
  compute(inputs: readonly Cell[]): Cell;
}

/** `resultType` converts the rule's natural result, for a column whose type is given. */
export function compileDerivation(rule: DeriveRule, inputTypes: readonly CqlType[], resultType?: CqlType): Derivation {
  const { type, compute } = natural(rule, inputTypes);
  const converts = resultType !== undefined && !sameEncoding(resultType, type);
  return {
    type: resultType ?? type,
    compute(inputs) {
      if (inputs.includes(null)) return null;
      const value = compute(inputs as Buffer[]);
      return converts ? encodeValue(resultType, decodeValue(type, value)) : value;
    },
  };
}

interface Formula {
  readonly type: CqlType;
  compute(inputs: readonly Buffer[]): Buffer;
}

function natural(rule: DeriveRule, inputTypes: readonly CqlType[]): Formula {
  const typeOf = (index: number): CqlType => inputTypes[index] ?? { kind: 'text' };
  if ('truncate' in rule) {
    const dateTimeOf = dateTimeReader(typeOf(0), rule.truncate);
    const truncated = (inputs: readonly Buffer[]): DateTime => truncate(dateTimeOf(inputs), rule.to);
    if (typeOf(0).kind === 'date') return { type: typeOf(0), compute: (inputs) => encodeDays(truncated(inputs).days) };
    return {
      type: { kind: 'timestamp' },
      compute: (inputs) => encodeInt64(toMilliseconds(truncated(inputs)), 'timestamp'),
    };
  }
  if ('part' in rule) {
    const dateTimeOf = dateTimeReader(typeOf(0), rule.of);
    return { type: { kind: 'int' }, compute: (inputs) => encodeInt32(partOf(dateTimeOf(inputs), rule.part)) };
  }
  if ('bucket' in rule) {
    const count = BigInt(rule.count);
    return {
      type: { kind: 'int' },
      compute: (inputs) => encodeInt32(Number(((tokenOf(inputs) % count) + count) % count)),
    };
  }
  if ('concat' in rule) {
    const texts = (inputs: readonly Buffer[]): string[] =>
      inputs.map((input, index) => decodeValue(typeOf(index), input));
    return { type: { kind: 'text' }, compute: (inputs) => Buffer.from(texts(inputs).join(rule.separator ?? '')) };
  }
  const type = constantType(rule.value);
  const constant = encodeValue(type, String(rule.value));
  return { type, compute: () => constant };
}

function constantType(value: string | number | boolean): CqlType {
  if (typeof value !== 'number') return { kind: typeof value === 'string' ? 'text' : 'boolean' };
  return { kind: value === (value | 0) ? 'int' : Number.isSafeInteger(value) ? 'bigint' : 'double' };
}

/** From 1582-10-15, where a timeuuid starts counting, to 1970. */
const UUID_EPOCH_MILLISECONDS = 12_219_292_800_000n;

function dateTimeReader(type: CqlType, column: string): (inputs: readonly Buffer[]) => DateTime {
  const readers: Partial<Record<CqlType['kind'], (bytes: Buffer) => DateTime>> = {
    timestamp: (bytes) => fromMilliseconds(bytes.readBigInt64BE()),
    date: (bytes) => ({ days: bytes.readUInt32BE() - DATE_EPOCH, nanoseconds: 0 }),
    text: (bytes) => parseDateTime(bytes.toString()),
    timeuuid(bytes) {
      const ticks = BigInt(
        `0x${bytes.toString('hex', 6, 8).slice(1)}${bytes.toString('hex', 4, 6)}${bytes.toString('hex', 0, 4)}`,
      );
      return fromMilliseconds(ticks / 10_000n - UUID_EPOCH_MILLISECONDS);
    },
  };
  const read = readers[type.kind];
  if (!read)
    throw new JobError(
      `${column} is ${formatCqlType(type)}, which is not a date or time. Use a timestamp, date or timeuuid column.`,
    );
  return ([bytes]) => {
    if (!bytes?.length) throw new ValueError(`${column} is empty`);
    return read(bytes);
  };
}

const NANOSECONDS = { hour: 3600e9, minute: 60e9, second: 1e9 };

function truncate({ days, nanoseconds }: DateTime, unit: TimeUnit): DateTime {
  switch (unit) {
    case 'year':
      return { days: daysSinceEpoch({ ...civilDate(days), month: 1, day: 1 }), nanoseconds: 0 };
    case 'month':
      return { days: days - civilDate(days).day + 1, nanoseconds: 0 };
    case 'week':
      // Weeks start on Monday, and 1970 began on a Thursday.
      return { days: Math.floor((days + 3) / 7) * 7 - 3, nanoseconds: 0 };
    case 'day':
      return { days, nanoseconds: 0 };
    default:
      return { days, nanoseconds: nanoseconds - (nanoseconds % NANOSECONDS[unit]) };
  }
}

function partOf({ days, nanoseconds }: DateTime, part: TimePart): number {
  if (part === 'year' || part === 'month' || part === 'day') return civilDate(days)[part];
  return Math.floor(nanoseconds / NANOSECONDS[part]) % 60;
}
