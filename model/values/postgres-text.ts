/** Arrays, composites and hstores as PostgreSQL prints them. Each reader gives undefined for any other text. */
import { ValueError } from '../errors/errors';
import type { Entries, Literal } from './literal';

const MAX_DIMENSIONS = 6;

/** Steps through a text. Nested values stay text: PostgreSQL quotes them whole. */
class Cursor {
  #at = 0;

  constructor(private readonly text: string) {}

  get isAtEnd(): boolean {
    return this.#at === this.text.length;
  }

  sees(word: string): boolean {
    return this.text.startsWith(word, this.#at);
  }

  take(word: string): boolean {
    const isThere = this.sees(word);
    if (isThere) this.#at += word.length;
    return isThere;
  }

  match(sticky: RegExp): string {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.text)?.[0] ?? '';
    this.#at += found.length;
    return found;
  }

  /** Arrays and hstores escape a quote with a backslash, and composites double it. */
  quoted(): string | undefined {
    let value = '';
    for (this.#at++; ; ) {
      value += this.match(/[^"\\]*/y);
      if (this.take('\\\\')) value += '\\';
      else if (this.take('\\"') || this.take('""')) value += '"';
      else return this.take('"') ? value : undefined;
    }
  }
}

/** `{1,"a b",NULL}`, and `{{1,2},{3,4}}`. `nulls` are more words that mean null. */
export function parseArray(text: string, nulls: readonly string[] = []): Literal[] | undefined {
  if (/^\[-?\d+:-?\d+\][[=]/.test(text)) throw new ValueError('an array that does not start at 1 cannot become a list');
  const cursor = new Cursor(text);
  const element = (depth: number): Literal | undefined => {
    if (cursor.sees('{')) return array(depth + 1);
    if (cursor.sees('"')) return cursor.quoted();
    const word = cursor.match(/[^{},"\\ \t\n\r]+/y);
    return word.toUpperCase() === 'NULL' || nulls.includes(word) ? null : word || undefined;
  };
  const array = (depth: number): Literal[] | undefined => {
    const items: Literal[] = [];
    if (depth > MAX_DIMENSIONS || !cursor.take('{')) return undefined;
    while (!cursor.take('}')) {
      const item = items.length === 0 || cursor.take(',') ? element(depth) : undefined;
      if (item === undefined) return undefined;
      items.push(item);
    }
    return items;
  };
  const items = array(1);
  return cursor.isAtEnd ? items : undefined;
}

/** `(Oak,"a b",)`, where only a field of nothing is null. */
export function parseComposite(text: string): Literal[] | undefined {
  const cursor = new Cursor(text);
  const fields: Literal[] = [];
  if (!cursor.take('(')) return undefined;
  do {
    const field = cursor.sees('"') ? cursor.quoted() : cursor.match(/[^(),"\\ \t\n\r]+/y) || null;
    if (field === undefined) return undefined;
    fields.push(field);
  } while (cursor.take(','));
  return cursor.take(')') && cursor.isAtEnd ? fields : undefined;
}

/** `"k"=>"v", "n"=>NULL`, and the same without quotes, as it is typed. */
export function parseHstore(text: string): Entries | undefined {
  const cursor = new Cursor(text.trim());
  const part = (isValue: boolean): Literal | undefined => {
    cursor.match(/\s*/y);
    const isQuoted = cursor.sees('"');
    const value = isQuoted ? cursor.quoted() : cursor.match(/[^\s,="\\]+/y) || undefined;
    cursor.match(/\s*/y);
    return isValue && !isQuoted && value?.toUpperCase() === 'NULL' ? null : value;
  };
  const entries: [Literal, Literal][] = [];
  while (!cursor.isAtEnd) {
    const key = entries.length === 0 || cursor.take(',') ? part(false) : undefined;
    const value = cursor.take('=>') ? part(true) : undefined;
    if (key === undefined || value === undefined) return undefined;
    entries.push([key, value]);
  }
  return { entries };
}
