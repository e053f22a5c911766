import type { Syntax } from './dialect';
import { type Escapes, unescaped } from './escapes';
import { BROKEN, ESCAPED, Fields, NULL, QUOTED, SPECIAL, UNCLOSED } from './fields';

const [LINE_FEED, RETURN, SPACE, QUOTE, BACKSLASH] = [0x0a, 0x0d, 0x20, 0x22, 0x5c];

/** The fields of a file in which a backslash escapes the next byte, within quotes and without. */
export class EscapedFields extends Fields {
  constructor(
    syntax: Syntax,
    private readonly escapes: Escapes,
  ) {
    super(syntax);
  }

  override scan(start: number, bound: number, isLiteral = false): number {
    if (isLiteral) return super.scan(start, bound, true);
    const { bytes, starts, ends, flags } = this;
    const quotes = this.syntax.quoting !== 'none';
    const delimiter = this.delimiter[0];
    this.lineBreaks = 0;
    for (let at = start, field = 0; ; field++, at += this.delimiter.length) {
      const isQuoted = quotes && bytes[at] === QUOTE;
      let flag = isQuoted ? QUOTED : 0;
      if (isQuoted) at++;
      starts[field] = at;
      for (; at < bound; at++) {
        const byte = bytes[at] as number;
        if (byte > 0x2c && byte !== BACKSLASH && byte !== delimiter) continue;
        if (byte === BACKSLASH || (isQuoted && this.#isDoubledQuote(at))) {
          flag |= ESCAPED;
          at++;
        } else if (isQuoted ? byte === QUOTE : this.isDelimiter(at) || this.#afterLine(at) > 0) break;
        else if (byte !== SPACE && !isQuoted) flag |= SPECIAL;
        if (bytes[at] === LINE_FEED) this.lineBreaks++;
      }
      if (at >= bound) return UNCLOSED;
      ends[field] = isQuoted ? at++ : at;
      flags[field] = flag;
      if (this.isDelimiter(at)) continue;
      this.count = field + 1;
      return this.#afterLine(at) || BROKEN;
    }
  }

  /** Unescapes the values in place, so that later code need not handle escapes. */
  override decode(): void {
    const { bytes, starts, ends, flags } = this;
    const { delimiter, trim } = this.syntax;
    this.unknownEscape = undefined;
    for (let field = 0; field < Math.min(this.count, starts.length); field++) {
      if (trim && !this.has(field, QUOTED)) this.#trim(field);
      if (!this.has(field, ESCAPED)) continue;
      const start = starts[field] as number;
      const written = bytes.toString('latin1', start, ends[field]);
      const isQuoted = this.has(field, QUOTED);
      const isNull = written === '\\N' && !isQuoted && !this.escapes.startsWith('cqlsh');
      // Only cqlsh on Python before 3.10 quotes a value because of its backslashes.
      const isOlder = this.escapes === 'cqlsh' && isQuoted && !written.includes(delimiter);
      const value = isNull ? '' : isOlder ? undefined : unescaped(written, this.escapes, delimiter);
      if (value === undefined) this.unknownEscape ??= field;
      else ends[field] = start + bytes.write(value, start, 'latin1');
      flags[field] = isNull ? NULL : isQuoted ? QUOTED : SPECIAL;
    }
  }

  override get hasLooseQuote(): boolean {
    return false;
  }

  #trim(field: number): void {
    const { bytes } = this;
    let [start, end] = [this.starts[field] as number, this.ends[field] as number];
    while (start < end && bytes[start] === SPACE) start++;
    while (start < end && bytes[end - 1] === SPACE) end--;
    this.starts[field] = start;
    this.ends[field] = end;
  }

  /** As cqlsh writes it with ESCAPE = '"'. */
  #isDoubledQuote(at: number): boolean {
    return this.escapes === 'cqlsh-old' && this.bytes[at] === QUOTE && this.bytes[at + 1] === QUOTE;
  }

  #afterLine(at: number): number {
    const { bytes } = this;
    const { lineEnd } = this.syntax;
    if (bytes[at] === LINE_FEED) return lineEnd === '\r\n' ? 0 : at + 1;
    if (bytes[at] !== RETURN || lineEnd === '\n') return 0;
    return lineEnd === undefined ? this.afterLineEnd(at) : bytes[at + 1] === LINE_FEED ? at + 2 : 0;
  }
}
