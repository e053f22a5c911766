import { type CqlField, type CqlScalar, type CqlType, innerTypes } from '../cql/cql-type';
import { ValueError } from '../errors/errors';
import { type Cell, elementType, joinElements, splitElements } from './elements';
import { type Entries, formatLiteral, type Literal } from './literal';
import { parseNested } from './nested';
import { compareValues } from './order';
import { SCALAR_CODECS } from './scalars';
import { canonicalScalar, type ValueFormat } from './value-format';

function isScalar(type: CqlType): type is { kind: CqlScalar } {
  return type.kind in SCALAR_CODECS;
}

/** The bytes of a value given as text, exactly as Cassandra would return them. Throws a ValueError if it cannot. */
export function encodeValue(type: CqlType, value: Exclude<Literal, null>, format?: ValueFormat): Buffer {
  if (isScalar(type)) {
    const text = typeof value === 'string' ? value : scalarText(type.kind, value);
    return SCALAR_CODECS[type.kind].encode(format ? canonicalScalar(type.kind, text, format) : text);
  }
  const literal = typeof value === 'string' ? parseNested(value, type, format ?? {}) : value;
  if (literal === null || typeof literal === 'string' || 'word' in literal) throw new ValueError(`not a ${type.kind}`);
  const items = flatten(type, literal);
  if (
    (type.kind === 'vector' && items.length !== type.size) ||
    (type.kind === 'tuple' && items.length !== type.items.length)
  ) {
    throw new ValueError(`has ${items.length} elements, which is not the size of the ${type.kind}`);
  }
  const mayBeNull = type.kind === 'tuple' || type.kind === 'udt';
  const elements = items.map((item, index): Cell => {
    if (item === null && !mayBeNull) throw new ValueError(`a ${type.kind} cannot hold a null element`);
    return item === null ? null : encodeValue(elementType(type, index), item, format);
  });
  return joinElements(type, sorted(type, elements));
}

function scalarText(kind: CqlScalar, value: Exclude<Literal, string | null>): string {
  if (!('word' in value)) return value.text ?? formatLiteral(value);
  if (kind !== 'text' && kind !== 'ascii') return value.word;
  throw new ValueError('holds an unquoted word such as NaN, which may be text or a null. Quote it, or set csv.null');
}

/** Converts a value's text from a file's format to the one that staging uses. */
export function canonicalText(type: CqlType, text: string, format?: ValueFormat): string {
  return decodeValue(type, encodeValue(type, text, format));
}

/** The elements in wire order. */
function flatten(type: CqlType, literal: Literal[] | Entries): Literal[] {
  if (type.kind === 'map') {
    const pairs = Array.isArray(literal) ? literal : literal.entries;
    return pairs.flatMap((pair) => {
      if (!Array.isArray(pair) || pair.length !== 2) throw new ValueError('not a map');
      return pair;
    });
  }
  if (type.kind === 'udt') {
    if (Array.isArray(literal) && literal.length > type.fields.length) throw new ValueError(`not a ${type.name}`);
    if (Array.isArray(literal)) return type.fields.map((_, index) => literal[index] ?? null);
    const given = new Map(
      literal.entries.map(([name, item]) => [typeof name === 'string' ? fieldNamed(type, name) : undefined, item]),
    );
    if (given.has(undefined)) throw new ValueError(`has a field that is not in the type ${type.name}`);
    if (given.size < literal.entries.length) throw new ValueError('has one field twice');
    return type.fields.map((field) => given.get(field) ?? null);
  }
  if (Array.isArray(literal)) return literal;
  if (type.kind === 'tuple') return literal.entries.map(([, item]) => item);
  throw new ValueError(`not a ${type.kind}`);
}

/** The server does not sort a nested set or map, and an unsorted one would not equal itself. */
function sorted(type: CqlType, elements: Cell[]): Cell[] {
  if (type.kind === 'set') {
    const order = (a: Cell, b: Cell): number => compareValues(type.of, a, b);
    return elements
      .sort(order)
      .filter((element, index) => index === 0 || order(elements[index - 1] ?? null, element) !== 0);
  }
  if (type.kind !== 'map') return elements;
  const pairs = Array.from({ length: elements.length / 2 }, (_, index) => elements.slice(index * 2, index * 2 + 2));
  const order = (a: Cell[] = [], b: Cell[] = []): number => compareValues(type.key, a[0] ?? null, b[0] ?? null);
  pairs.sort(order);
  if (pairs.some((pair, index) => index > 0 && order(pairs[index - 1], pair) === 0)) {
    throw new ValueError('a map cannot hold one key twice');
  }
  return pairs.flat();
}

/** The field of this name, or else the one that CREATE TYPE made of it without quotes. */
export function fieldNamed({ fields }: { readonly fields: readonly CqlField[] }, name: string): CqlField | undefined {
  return fields.find((field) => field.name === name) ?? fields.find((field) => field.name === name.toLowerCase());
}

function decodeLiteral(type: CqlType, bytes: Cell): Literal {
  if (bytes === null) return null;
  if (bytes.length === 0 && !['text', 'ascii', 'blob'].includes(type.kind))
    throw new ValueError(`an empty ${type.kind}`);
  if (isScalar(type)) return SCALAR_CODECS[type.kind].decode(bytes);
  const items = splitElements(type, bytes).map((element, index) => decodeLiteral(elementType(type, index), element));
  if (type.kind === 'map') return Array.from({ length: items.length / 2 }, (_, i) => items.slice(i * 2, i * 2 + 2));
  if (type.kind !== 'tuple' && type.kind !== 'udt') return items;
  const nameOf = (index: number): string => (type.kind === 'udt' && type.fields[index]?.name) || `_${index + 1}`;
  return { entries: innerTypes(type).map((_, index) => [nameOf(index), items[index] ?? null]) };
}

/** A value's text as staging writes it. Throws a ValueError for an empty number and the like, which have none. */
export function decodeValue(type: CqlType, bytes: Buffer): string {
  const literal = decodeLiteral(type, bytes);
  return typeof literal === 'string' ? literal : formatLiteral(literal);
}

/** A value for people to read. One that has no text shows its bytes. */
export function displayValue(type: CqlType, bytes: Cell): string | null {
  try {
    return bytes && decodeValue(type, bytes);
  } catch {
    return `0x${bytes?.toString('hex')}`;
  }
}
