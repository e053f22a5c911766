/**
 * Thrift's compact protocol, in which a Parquet footer is written. It needs no schema, so a footer can be changed and
 * written back with the fields that are unknown here intact.
 */

const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, STRUCT] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12];
const MAX_DEPTH = 32;

export type Struct = Map<number, Value>;

/** A boolean field has only its `type`. */
export interface Value {
  readonly type: number;
  readonly integer?: bigint;
  readonly bytes?: Buffer;
  readonly itemType?: number;
  readonly items?: readonly Value[];
  readonly fields?: Struct;
}

export const int32 = (value: number): Value => ({ type: I32, integer: BigInt(value) });
export const int64 = (value: number): Value => ({ type: I64, integer: BigInt(value) });
export const structValue = (fields: Struct): Value => ({ type: STRUCT, fields });
export const listOf = (structs: readonly Struct[]): Value => ({
  type: LIST,
  itemType: STRUCT,
  items: structs.map(structValue),
});

export function numberAt(struct: Struct | undefined, id: number): number | undefined {
  const integer = struct?.get(id)?.integer;
  return integer === undefined ? undefined : Number(integer);
}

export function textAt(struct: Struct | undefined, id: number): string | undefined {
  return struct?.get(id)?.bytes?.toString();
}

export function isTrueAt(struct: Struct | undefined, id: number): boolean {
  return struct?.get(id)?.type === TRUE;
}

export function structAt(struct: Struct | undefined, id: number): Struct | undefined {
  return struct?.get(id)?.fields;
}

export function structsAt(struct: Struct | undefined, id: number): Struct[] {
  return struct?.get(id)?.items?.flatMap(({ fields }) => fields ?? []) ?? [];
}

/** Throws a RangeError for bytes that are not a struct. */
export function decodeStruct(bytes: Buffer): Struct {
  let at = 0;
  const byte = (): number => bytes.readUInt8(at++);
  const take = (length: number): Buffer => {
    if (at + length > bytes.length) throw new RangeError('A value runs past the end.');
    at += length;
    return bytes.subarray(at - length, at);
  };
  const varint = (): bigint => {
    for (let value = 0n, shift = 0n; shift < 70n; shift += 7n) {
      const next = byte();
      value |= BigInt(next & 0x7f) << shift;
      if (next < 0x80) return value;
    }
    throw new RangeError('A number is too long.');
  };
  const signed = (): bigint => {
    const value = varint();
    return (value >> 1n) ^ -(value & 1n);
  };
  const struct = (depth: number): Struct => {
    const fields: Struct = new Map();
    for (let id = 0, header = byte(); header !== 0; header = byte()) {
      id = header >> 4 === 0 ? Number(signed()) : id + (header >> 4);
      // A field's header holds the whole of a boolean.
      const type = header & 0xf;
      fields.set(id, type === TRUE || type === FALSE ? { type } : value(type, depth + 1));
    }
    return fields;
  };
  const value = (type: number, depth: number): Value => {
    if (depth > MAX_DEPTH) throw new RangeError('Values nest too deeply.');
    if (type === I16 || type === I32 || type === I64) return { type, integer: signed() };
    if (type === TRUE || type === FALSE || type === BYTE) return { type, bytes: take(1) };
    if (type === DOUBLE) return { type, bytes: take(8) };
    if (type === BINARY) return { type, bytes: take(Number(varint())) };
    if (type === STRUCT) return { type, fields: struct(depth) };
    if (type !== LIST && type !== SET) throw new RangeError('A value has an unknown type.');
    const header = byte();
    const items: Value[] = [];
    for (let left = header >> 4 === 15 ? Number(varint()) : header >> 4; left > 0; left--)
      items.push(value(header & 0xf, depth + 1));
    return { type, itemType: header & 0xf, items };
  };
  return struct(0);
}

export function encodeStruct(root: Struct): Buffer {
  const output: number[] = [];
  const varint = (value: bigint): void => {
    let rest = value;
    for (; rest >= 0x80n; rest >>= 7n) output.push(Number(rest & 0x7fn) | 0x80);
    output.push(Number(rest));
  };
  const signed = (value: bigint): void => varint((value << 1n) ^ (value >> 63n));
  const write = (value: Value): void => {
    if (value.integer !== undefined) signed(value.integer);
    else if (value.bytes) {
      if (value.type === BINARY) varint(BigInt(value.bytes.length));
      for (const byte of value.bytes) output.push(byte);
    } else if (value.items) {
      output.push((Math.min(value.items.length, 15) << 4) | (value.itemType ?? 0));
      if (value.items.length >= 15) varint(BigInt(value.items.length));
      value.items.forEach(write);
    } else if (value.fields) {
      for (const [id, field] of value.fields) {
        output.push(field.type);
        signed(BigInt(id));
        write(field);
      }
      output.push(0);
    }
  };
  write(structValue(root));
  return Buffer.from(output);
}
