import { type CqlType, containsKind, innerTypes } from '../../../../model/cql/cql-type';
import { decodeValue, displayValue, encodeValue } from '../../../../model/values/codec';
import { type Cell, elementType, splitElements } from '../../../../model/values/elements';
import { DATE_EPOCH } from '../../../../model/values/scalars';

/** The largest timestamp and date, counted from 1970, that a part can hold: slightly within DuckDB's limits. */
export const MAX_STAGED_MILLISECONDS = 9e15;
export const MAX_STAGED_DAYS = 2_147_000_000;

export interface StagedValue {
  readonly text: string | null;
  /** The bytes in hex, where the text does not convert back to them. */
  readonly raw?: string;
}

export function stageValue(type: CqlType, bytes: Cell): StagedValue {
  if (bytes === null) return { text: null };
  const text = nearestText(type, bytes);
  const isExact = text !== null && unlessInvalid(() => encodeValue(type, text).equals(bytes));
  return isExact ? { text } : { text: null, raw: bytes.toString('hex') };
}

/** The closest text that a part can hold: a NaN without its payload, a short tuple padded with nulls. */
export function nearestText(type: CqlType, bytes: Buffer): string | null {
  return unlessInvalid(() => (fitsPart(type, bytes) ? decodeValue(type, bytes) : null));
}

/** The server accepts bytes that are not a valid value of their type, such as an empty number. */
function unlessInvalid<T>(convert: () => T): T | null {
  try {
    return convert();
  } catch {
    return null;
  }
}

function fitsPart(type: CqlType, bytes: Cell): boolean {
  if (bytes === null) return true;
  if (type.kind === 'timestamp') return Math.abs(Number(bytes.readBigInt64BE())) <= MAX_STAGED_MILLISECONDS;
  if (type.kind === 'date') return Math.abs(bytes.readUInt32BE() - DATE_EPOCH) <= MAX_STAGED_DAYS;
  if (innerTypes(type).length === 0) return true;
  const elements = splitElements(type, bytes);
  if (type.kind === 'map' && !keysStayDistinct(type.key, elements)) return false;
  return elements.every((element, index) => fitsPart(elementType(type, index), element));
}

/** To DuckDB, 0 and -0 are one key. */
function keysStayDistinct(type: CqlType, entries: readonly Cell[]): boolean {
  if (!containsKind(type, 'float') && !containsKind(type, 'double')) return true;
  const keys = entries.filter((_, index) => index % 2 === 0);
  return new Set(keys.map((key) => displayValue(type, key)?.replace(/(^|")-0($|")/g, '$10$2'))).size === keys.length;
}
