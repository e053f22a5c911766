/** Random CQL types, and values as bytes. The bytes are built here, and not by the codecs that are under test. */
import fc from 'fast-check';
import { CQL_SCALARS, type CqlType, containsKind, freeze } from '../../../model/cql/cql-type';
import { encodeUnsignedVint } from '../../../model/values/durations';
import { joinElements } from '../../../model/values/elements';
import { compareValues } from '../../../model/values/order';

const bytes = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const written = <T>(values: fc.Arbitrary<T>, size: number, method: string) =>
  values.map((value) => {
    const buffer = Buffer.alloc(size);
    buffer[method](value);
    return buffer;
  });
const int64 = (limit: bigint) => written(fc.bigInt(-limit, limit - 1n), 8, 'writeBigInt64BE');
const varint = bytes(1, 22).filter(
  (value) => value.length === 1 || ![0, -1].includes(value.readInt16BE() >> 7), // No needless first byte.
);
const AWKWARD = ['"', ',', '\n', '\r', '\\', '\\N', "'", ' ', '\0', '\t', 'null', '[', '{', '#', 'a'];
const text = (unit: 'binary' | 'binary-ascii', ...more: string[]) =>
  fc
    .array(fc.oneof(fc.string({ unit, maxLength: 4 }), fc.constantFrom(...AWKWARD, ...more)), { maxLength: 3 })
    .map((pieces) => Buffer.from(pieces.join('')));
const uuid = (versions: number[]) =>
  fc.tuple(bytes(16), fc.constantFrom(...versions), fc.boolean()).map(([value, version, sharesTime]) => {
    if (sharesTime) value.fill(1, 0, 8);
    value[6] = (value[6] & 15) | (version << 4);
    return value;
  });
const measured = fc.integer({ min: -9_999_999, max: 9_999_999 }).map((value) => value / 1000);

const SCALARS = {
  ascii: text('binary-ascii'),
  text: text('binary', '\ufeff', '😀'),
  blob: bytes(0, 12),
  boolean: fc.boolean().map((value) => Buffer.of(Number(value))),
  tinyint: bytes(1),
  smallint: bytes(2),
  int: bytes(4),
  bigint: fc.oneof(int64(2n ** 63n), int64(2n ** 54n)),
  counter: int64(2n ** 63n),
  varint,
  decimal: fc
    .tuple(written(fc.integer({ min: -60, max: 60 }), 4, 'writeInt32BE'), varint)
    .map((parts) => Buffer.concat(parts)),
  float: written(fc.oneof(fc.float(), measured, fc.constantFrom(0, -0, Number.NaN)), 4, 'writeFloatBE'),
  double: written(fc.oneof(fc.double(), measured, fc.constantFrom(0, -0, Number.NaN)), 8, 'writeDoubleBE'),
  uuid: uuid([1, 4, 0, 15]),
  timeuuid: uuid([1]),
  inet: fc.oneof(
    bytes(4),
    bytes(14).map((rest) => Buffer.concat([Buffer.of(0x20, 1), rest])),
  ),
  date: fc.oneof(
    bytes(4),
    written(
      fc.integer({ min: -900_000, max: 900_000 }).map((days) => days + 2 ** 31),
      4,
      'writeUInt32BE',
    ),
  ),
  time: written(fc.bigInt(0n, 86_399_999_999_999n), 8, 'writeBigInt64BE'),
  timestamp: fc.oneof(int64(2n ** 63n), int64(2n ** 53n), int64(2n ** 46n)),
  duration: fc
    .tuple(fc.boolean(), fc.bigInt(0n, 2n ** 31n - 1n), fc.bigInt(0n, 2n ** 31n - 1n), fc.bigInt(0n, 2n ** 63n - 1n))
    .map(([isNegative, ...parts]) =>
      Buffer.concat(parts.map((part) => encodeUnsignedVint(isNegative && part > 0n ? part * 2n - 1n : part * 2n))),
    ),
};

export function valuesOf(type: CqlType): fc.Arbitrary<Buffer> {
  const joined = (elements) => elements.map((cells) => joinElements(type, cells));
  const sorted = (of: CqlType) =>
    fc
      .uniqueArray(valuesOf(of), { maxLength: 3, comparator: (a, b) => compareValues(of, a, b) === 0 })
      .map((values) => values.sort((a, b) => compareValues(of, a, b)));
  const orNull = (types: readonly CqlType[]) => fc.tuple(...types.map((of) => fc.option(valuesOf(of), { freq: 4 })));
  switch (type.kind) {
    case 'list':
      return joined(fc.array(valuesOf(type.of), { maxLength: 3 }));
    case 'vector':
      return joined(fc.array(valuesOf(type.of), { minLength: type.size, maxLength: type.size }));
    case 'set':
      return joined(sorted(type.of));
    case 'map':
      return joined(
        sorted(type.key).chain((keys) => fc.tuple(...keys.flatMap((key) => [fc.constant(key), valuesOf(type.value)]))),
      );
    case 'tuple':
      return joined(orNull(type.items));
    case 'udt':
      return joined(orNull(type.fields.map((field) => field.type)));
    default:
      return SCALARS[type.kind];
  }
}

const scalarTypes = fc
  .constantFrom(...CQL_SCALARS.filter((kind) => kind !== 'counter'))
  .map((kind): CqlType => ({ kind }));

/** Types that a regular column may have. A user type is named after its fields, so equal names mean equal types. */
export function columnTypes(depth = 2): fc.Arbitrary<CqlType> {
  if (depth === 0) return scalarTypes;
  const inner = columnTypes(depth - 1).map(freeze);
  const [ordered, frozen] = [keyTypes(depth - 1), fc.boolean()];
  const several = fc.array(inner, { minLength: 1, maxLength: 3 });
  return fc.oneof(
    { arbitrary: scalarTypes, weight: 5 },
    fc.record({ kind: fc.constant('list'), of: inner, frozen }, { noNullPrototype: true }),
    fc.record({ kind: fc.constant('set'), of: ordered, frozen }, { noNullPrototype: true }),
    fc.record({ kind: fc.constant('map'), key: ordered, value: inner, frozen }, { noNullPrototype: true }),
    several.map((items) => ({ kind: 'tuple', items })),
    fc.tuple(scalarTypes, fc.integer({ min: 1, max: 3 })).map(([of, size]) => ({ kind: 'vector', of, size })),
    fc.tuple(several, frozen).map(([types, isFrozen]) => ({
      kind: 'udt',
      name: `u${fc.hash(JSON.stringify(types))}`,
      fields: types.map((type, index) => ({ name: ['a', 'B b', 'c/"'][index], type })),
      frozen: isFrozen,
    })),
  ) as fc.Arbitrary<CqlType>;
}

/** Types that Cassandra can order. */
export function keyTypes(depth = 1): fc.Arbitrary<CqlType> {
  return columnTypes(depth)
    .filter((type) => !containsKind(type, 'duration') && !containsKind(type, 'vector'))
    .map(freeze);
}

export function typedValues(types: fc.Arbitrary<CqlType>, count: number) {
  return types.chain((type) =>
    fc.tuple(fc.constant(type), fc.array(valuesOf(type), { minLength: count, maxLength: count })),
  );
}
