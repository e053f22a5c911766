import type { CqlType } from '../cql/cql-type';
import { ValueError } from '../errors/errors';
import { type Literal, parseLiteral } from './literal';
import { parseArray, parseComposite, parseHstore } from './postgres-text';
import type { ValueFormat } from './value-format';

/** Reads a collection, tuple or user type from JSON, CQL, or PostgreSQL's text. */
export function parseNested(text: string, type: CqlType, format: ValueFormat): Literal {
  const { writer, nulls } = format;
  if (writer === 'postgres') return parsePostgres(text, type) ?? parseLiteral(text);
  if (writer !== undefined) return parseLiteral(text, format);
  // In braces, CQL puts text in single quotes, and PostgreSQL takes those as part of the text.
  const isArray = 'of' in type && text.startsWith('{') && !/^[{},]*['([]/.test(text);
  const array = isArray ? parseArray(text, nulls) : undefined;
  if (array && !(array.length > 0 && containsEntries(type))) return array;
  if (type.kind === 'map' && !/^\s*[{[(]/.test(text)) return parseHstore(text) ?? parseLiteral(text, format);
  try {
    return parseLiteral(text, format);
  } catch (error) {
    const other = error instanceof ValueError ? parsePostgres(text, type) : undefined;
    if (other) return other;
    throw error;
  }
}

/** `{{1:2}}` is a set of maps, and not an array of the word `1:2`. */
function containsEntries(type: CqlType): boolean {
  return 'of' in type ? containsEntries(type.of) : type.kind === 'map' || type.kind === 'udt';
}

function parsePostgres(text: string, type: CqlType): Literal | undefined {
  if ('of' in type) return parseArray(text);
  return type.kind === 'map' ? parseHstore(text) : parseComposite(text);
}
