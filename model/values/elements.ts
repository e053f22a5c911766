import type { CqlType } from '../cql/cql-type';
import { decodeUnsignedVint, encodeUnsignedVint } from './durations';
import { encodeInt32 } from './scalars';

/** A value as Cassandra's protocol carries it. */
export type Cell = Buffer | null;

export function sameCell(a: Cell | undefined, b: Cell | undefined): boolean {
  return a && b ? a.equals(b) : !a && !b;
}

/** Cassandra's own view of which types have a fixed width. Inside a vector, all others carry their length. */
const VECTOR_WIDTHS: Partial<Record<CqlType['kind'], number>> = {
  boolean: 1,
  int: 4,
  float: 4,
  bigint: 8,
  double: 8,
  timestamp: 8,
  uuid: 16,
  timeuuid: 16,
};

function widthInVector(type: CqlType): number {
  return type.kind === 'vector' ? widthInVector(type.of) * type.size : (VECTOR_WIDTHS[type.kind] ?? 0);
}

/** Cells one after another, each after its length: a tuple, a user type's value, or a row. */
export function joinCells(cells: readonly Cell[]): Buffer {
  const joined = Buffer.allocUnsafe(cells.reduce((size, cell) => size + 4 + (cell?.length ?? 0), 0));
  let at = 0;
  for (const cell of cells) {
    at = joined.writeInt32BE(cell ? cell.length : -1, at);
    if (cell) joined.set(cell, at);
    at += cell?.length ?? 0;
  }
  return joined;
}

export function splitCells(bytes: Buffer, start = 0, end = bytes.length): Cell[] {
  const cells: Cell[] = [];
  for (let at = start; at < end; ) {
    const length = bytes.readInt32BE(at);
    at += 4 + Math.max(length, 0);
    cells.push(length < 0 ? null : bytes.subarray(at - length, at));
  }
  return cells;
}

/** The elements of a nested value. A map gives key, value, key, value. */
export function splitElements(type: CqlType, bytes: Buffer): Cell[] {
  if (type.kind === 'tuple' || type.kind === 'udt') return splitCells(bytes);
  if (type.kind !== 'vector') return splitCells(bytes, 4);
  const width = widthInVector(type.of);
  const elements: Cell[] = [];
  for (let at = 0; at < bytes.length; ) {
    const { value, end } = width ? { value: width, end: at } : decodeUnsignedVint(bytes, at);
    at = end + Number(value);
    elements.push(bytes.subarray(end, at));
  }
  return elements;
}

export function joinElements(type: CqlType, elements: readonly Cell[]): Buffer {
  if (type.kind === 'tuple' || type.kind === 'udt') return joinCells(elements);
  if (type.kind !== 'vector') {
    return Buffer.concat([
      encodeInt32(type.kind === 'map' ? elements.length / 2 : elements.length),
      joinCells(elements),
    ]);
  }
  const present = elements.filter((element) => element !== null);
  if (widthInVector(type.of)) return Buffer.concat(present);
  return Buffer.concat(present.flatMap((element) => [encodeUnsignedVint(BigInt(element.length)), element]));
}

/** The type of the element at this index in what `splitElements` gives. */
export function elementType(type: CqlType, index: number): CqlType {
  if ('of' in type) return type.of;
  if (type.kind === 'map') return index % 2 === 0 ? type.key : type.value;
  const inner = type.kind === 'tuple' ? type.items[index] : type.kind === 'udt' ? type.fields[index]?.type : undefined;
  if (!inner) throw new RangeError(`A ${type.kind} has no element ${index}`);
  return inner;
}
