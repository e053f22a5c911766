import { ValueError } from '../errors';

/** A nested value whose leaves are still text, so that no number has passed through a double. */
export type Literal = string | null | Literal[] | Entries;

export interface Entries {
  readonly entries: [Literal, Literal][];
}

const CLOSERS: Readonly<Record<string, string>> = { '[': ']', '(': ')', '{': '}' };
const BARE = /[^,\][(){}]*/y;
const BARE_KEY = /[^,:\][(){}]*/y;
const MAX_DEPTH = 64;

/** Reads JSON, and the CQL and PostgreSQL spellings of collections: `[1,2]`, `{'a': 1}`, `{1,NULL}`, `(1, 'x')`. */
export function parseLiteral(text: string): Literal {
  let at = 0;
  const fail = (): never => {
    throw new ValueError(`not a collection written as JSON or CQL (at character ${at + 1})`);
  };
  const peek = (): string => {
    while (at < text.length && text.charCodeAt(at) <= 32) at++;
    return text.charAt(at);
  };

  const doubleQuoted = (): string => {
    const start = at++;
    while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
    if (at++ >= text.length) fail();
    try {
      return JSON.parse(text.slice(start, at));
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
    at++;
    while (peek() !== closer) {
      if (items.length + entries.length > 0 && text[at++] !== ',') fail();
      const item = value(depth + 1, opener === '{' ? BARE_KEY : BARE);
      if (opener === '{' && peek() === ':') {
        at++;
        entries.push([item, value(depth + 1, BARE)]);
      } else items.push(item);
    }
    at++;
    if (items.length > 0 && entries.length > 0) fail();
    return entries.length > 0 ? { entries } : items;
  };

  const value = (depth: number, bare: RegExp): Literal => {
    if (depth > MAX_DEPTH) fail();
    const first = peek();
    const closer = CLOSERS[first];
    if (closer) return container(first, closer, depth);
    if (first === '"') return doubleQuoted();
    if (first === "'") return singleQuoted();
    bare.lastIndex = at;
    const word = bare.exec(text)?.[0] || fail();
    at += word.length;
    return word.trim().toLowerCase() === 'null' ? null : word.trim();
  };

  const literal = value(0, BARE);
  return peek() === '' ? literal : fail();
}

/** JSON whose leaves are strings: the text form of a nested value everywhere in staging. */
export function formatLiteral(literal: Literal): string {
  if (literal === null || typeof literal === 'string') return JSON.stringify(literal);
  if (Array.isArray(literal)) return `[${literal.map(formatLiteral).join(',')}]`;
  return `{${literal.entries.map(([key, value]) => `${formatLiteral(key)}:${formatLiteral(value)}`).join(',')}}`;
}
