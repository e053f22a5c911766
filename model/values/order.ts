import { type CqlType, innerTypes } from '../cql/cql-type';
import { type Cell, elementType, splitElements } from './elements';
import { compareDecimals, decodeDecimal, decodeVarint } from './numbers';

/** Orders two values as Cassandra orders clustering keys, set elements and map keys. */
export function compareValues(type: CqlType, a: Cell, b: Cell): number {
  if (!a || !b) return Number(a !== null) - Number(b !== null);
  if (a.length === 0 || b.length === 0) return a.length - b.length;
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'counter':
    case 'timestamp':
      return a.readInt8() - b.readInt8() || a.compare(b);
    case 'varint':
      return Math.sign(Number(decodeVarint(a) - decodeVarint(b)));
    case 'decimal':
      return compareDecimals(decodeDecimal(a), decodeDecimal(b));
    case 'float':
      return compareFloats(a.readFloatBE(), b.readFloatBE());
    case 'double':
      return compareFloats(a.readDoubleBE(), b.readDoubleBE());
    case 'uuid': {
      const [left, right] = [a.readUInt8(6) >> 4, b.readUInt8(6) >> 4];
      return left - right || (left === 1 ? compareUuidTimes(a, b) : 0) || a.compare(b);
    }
    case 'timeuuid':
      return compareUuidTimes(a, b) || flipSigns(a).compare(flipSigns(b));
    default:
      return innerTypes(type).length > 0 ? compareElements(type, a, b) : a.compare(b);
  }
}

function compareElements(type: CqlType, a: Buffer, b: Buffer): number {
  const [left, right] = [splitElements(type, a), splitElements(type, b)];
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const order = compareValues(elementType(type, index), left[index] ?? null, right[index] ?? null);
    if (order !== 0) return order;
  }
  return 0;
}

/** Java's order: -0 before 0, and NaN last. */
function compareFloats(a: number, b: number): number {
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a < b ? -1 : a > b ? 1 : Number(Object.is(b, -0)) - Number(Object.is(a, -0));
}

function compareUuidTimes(a: Buffer, b: Buffer): number {
  return (
    a.readUInt16BE(6) - b.readUInt16BE(6) ||
    a.readUInt16BE(4) - b.readUInt16BE(4) ||
    a.readUInt32BE() - b.readUInt32BE()
  );
}

/** A timeuuid's last eight bytes compare as signed. */
function flipSigns(uuid: Buffer): Buffer {
  return Buffer.from(uuid.subarray(8).map((byte) => byte ^ 0x80));
}
