import { ValueError } from '../errors/errors';
import { pythonBytes, pythonString } from './python';
import type { ValueFormat } from './value-format';

/** A nested value whose leaves are still text, so that no number has passed through a double. */
export type Literal = string | null | AmbiguousWord | (Literal[] & Written) | Entries;

interface Written {
  /** As the text had it. Only an inner value has this, for a target that keeps it as text. */
  text?: string;
}

export interface Entries extends Written {
  readonly entries: [Literal, Literal][];
}

/** An unquoted word, such as NaN, that is a value for a number but may mean null for text. */
export interface AmbiguousWord {
  readonly word: string;
}

const CLOSERS: Readonly<Record<string, string>> = { '[': ']', '(': ')', '{': '}' };
const BARE = /[^,\][(){}]*/y;
/** A time of day keeps its colons. */
const BARE_KEY = /\d\d:\d\d:\d\d(?:\.\d+)?(?=: |\s*[,}])|[^,:\][(){}]*/y;
const NULL_WORD = /^(?:[Nn][Uu][Ll][Ll]|None|\\N|<NA>|<null>|)$/;
const AMBIGUOUS_WORD = /^(?:nan|NaN|NaT|nil|undefined)$/;
const MAX_DEPTH = 64;

/** Reads JSON, and the CQL and Python syntax for collections: `[1,2]`, `{'a': 1}`, `(1, None)`, `{zip: }`. */
export function parseLiteral(text: string, { writer, nulls }: ValueFormat = {}): Literal {
  let at = 0;
  const fail = (): never => {
    throw new ValueError(`not a collection written as JSON or CQL (at character ${at + 1})`);
  };
  const peek = (): string => {
    while (at < text.length && text.charCodeAt(at) <= 32) at++;
    return text.charAt(at);
  };

  /** A string with its quotes, in which a backslash escapes. */
  const escapedString = (): string => {
    const start = at++;
    while (at < text.length && text[at] !== text[start]) at += text[at] === '\\' ? 2 : 1;
    if (at++ >= text.length) fail();
    return text.slice(start, at);
  };

  const doubleQuoted = (): string => {
    const written = escapedString();
    try {
      return JSON.parse(written);
    } catch {
      return fail();
    }
  };

  const singleQuoted = (): string => {
    const start = at + 1;
    do {
      at = text.indexOf("'", at + 1) + 1;
      if (at === 0) fail();
    } while (text[at] === "'");
    return text.slice(start, at - 1).replaceAll("''", "'");
  };

  const container = (opener: string, closer: string, depth: number): Literal => {
    const items: Literal[] = [];
    const entries: [Literal, Literal][] = [];
    const start = at++;
    while (peek() !== closer) {
      if (items.length + entries.length > 0 && text[at++] !== ',') fail();
      if (writer === 'pandas' && peek() === closer) break;
      const item = value(depth + 1, opener === '{' ? BARE_KEY : BARE);
      if (opener === '{' && peek() === ':') {
        at++;
        entries.push([item, value(depth + 1, BARE)]);
      } else items.push(item);
    }
    at++;
    if (items.length > 0 && entries.length > 0) fail();
    const literal: (Literal[] & Written) | Entries = entries.length > 0 ? { entries } : items;
    if (depth > 0) literal.text = text.slice(start, at);
    return literal;
  };

  const value = (depth: number, bare: RegExp): Literal => {
    if (depth > MAX_DEPTH) fail();
    const first = peek();
    const closer = CLOSERS[first];
    if (closer) return container(first, closer, depth);
    if (writer === 'pandas') {
      if (first === '"' || first === "'") return pythonString(escapedString());
      if (/^b['"]/.test(text.slice(at, at + 2)))
        return `0x${pythonBytes(text[at++] + escapedString()).toString('hex')}`;
    }
    if (first === '"') return doubleQuoted();
    if (first === "'") return singleQuoted();
    bare.lastIndex = at;
    const written = bare.exec(text)?.[0] ?? '';
    const word = written.trim();
    at += written.length;
    if (NULL_WORD.test(word) || nulls?.includes(word)) return null;
    return AMBIGUOUS_WORD.test(word) ? { word } : word;
  };

  const literal = value(0, BARE);
  return peek() === '' ? literal : fail();
}

/** JSON whose leaves are strings: the text form of a nested value everywhere in staging. */
export function formatLiteral(literal: Literal): string {
  if (literal === null || typeof literal === 'string') return JSON.stringify(literal);
  if ('word' in literal) return literal.word;
  if (Array.isArray(literal)) return `[${literal.map(formatLiteral).join(',')}]`;
  return `{${literal.entries.map(([key, value]) => `${formatLiteral(key)}:${formatLiteral(value)}`).join(',')}}`;
}
