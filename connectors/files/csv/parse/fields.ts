import { MAX_COLUMNS } from '../../../source/layout';
import type { Syntax } from './dialect';
import { escapedText } from './encodings';

export const QUOTED = 1;
/** Unquoted, and holding a byte that staging's CSV must quote. */
export const SPECIAL = 2;
/** Quoted, and holding an escape, so that its bytes are not yet its value. */
export const ESCAPED = 4;
/** Written as `\N` in a dialect where that is null. */
export const NULL = 8;

/** What `scan` returns in place of a record's end. */
export const UNCLOSED = -1;
export const BROKEN = -2;

/** More than a table may keep, since `columns` can choose among them. */
export const MAX_FIELDS = 8 * MAX_COLUMNS;

const [LINE_FEED, RETURN, SPACE, QUOTE, BACKSLASH] = [0x0a, 0x0d, 0x20, 0x22, 0x5c];

/** Where one record's fields lie in a buffer. It is filled again for each record, so that a cell costs no object. */
export class Fields {
  bytes: Buffer = Buffer.alloc(0);
  count = 0;
  /** The line breaks within quotes. */
  lineBreaks = 0;
  /**
   * The length of the record's LF or CRLF. It is 0 for any other line end, and if the record has an unexpected quote or
   * CR, or spaces around quotes.
   */
  plainEndBytes = 0;
  /** The first field with an escape that the file's dialect lacks. */
  unknownEscape: number | undefined;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly flags: Uint8Array;
  protected readonly delimiter: Buffer;
  /** The bytes that can end an unquoted field or make it SPECIAL. */
  readonly #stops = new Uint8Array(256);

  constructor(protected readonly syntax: Syntax) {
    // Fields past the capacity are counted but not stored: a typed array ignores such writes.
    const capacity = syntax.width === 0 ? MAX_FIELDS : syntax.width + syntax.spare + 64;
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
    this.flags = new Uint8Array(capacity);
    this.delimiter = Buffer.from(syntax.delimiter);
    for (const byte of [this.delimiter.readUInt8(), ...Buffer.from('\n\r",\\')]) this.#stops[byte] = 1;
  }

  /** Reads the record at `start` and returns where the next begins. A line must end at or after `bound`. */
  scan(start: number, bound: number, isLiteral = false): number {
    const quotes = !isLiteral && this.syntax.quoting !== 'none';
    const { bytes, starts, ends, flags } = this;
    const { trim } = this.syntax;
    const stops = this.#stops;
    const delimiter = this.delimiter[0];
    const delimiterBytes = this.delimiter.length;
    let isPlain = true;
    this.lineBreaks = 0;
    for (let at = start, field = 0; ; field++, at += delimiterBytes) {
      if (trim) at = this.#skipSpaces(at);
      if (quotes && bytes[at] === QUOTE) {
        at = this.#quoted(field, at + 1, bound);
        if (at === UNCLOSED) return UNCLOSED;
        // Otherwise, lines that each close a quote and open another would take quadratic time.
        if (this.lineBreaks > 0 && field >= starts.length) return BROKEN;
        if (bytes[at] === SPACE) isPlain = false;
        at = this.#skipSpaces(at);
      } else {
        const first = at;
        let flag = 0;
        for (; ; at++) {
          while (stops[bytes[at] as number] === 0) at++;
          if ((bytes[at] === delimiter && (delimiterBytes === 1 || this.isDelimiter(at))) || this.afterLineEnd(at) > 0)
            break;
          flag = SPECIAL;
          if ((bytes[at] as number) <= QUOTE) isPlain = false;
        }
        let end = at;
        while (trim && end > first && bytes[end - 1] === SPACE) end--;
        starts[field] = first;
        ends[field] = end;
        flags[field] = flag;
      }
      if (bytes[at] === delimiter && (delimiterBytes === 1 || this.isDelimiter(at))) continue;
      this.count = field + 1;
      const next = this.afterLineEnd(at);
      this.plainEndBytes = isPlain && next - at <= 2 && bytes[next - 1] === LINE_FEED ? next - at : 0;
      return next || BROKEN;
    }
  }

  /** Called once for a record, when it will not be scanned again. */
  decode(): void {}

  /** Where the line after the one that holds `at` begins. */
  nextLine(at: number): number {
    for (let next = at; ; next++) {
      const after = this.afterLineEnd(next);
      if (after > 0) return after;
    }
  }

  raw(field: number): Buffer {
    return this.bytes.subarray(this.starts[field], this.ends[field]);
  }

  text(field: number): string {
    const text = escapedText(this.raw(field));
    return this.has(field, ESCAPED) ? this.#unquoted(text) : text;
  }

  /** A value that need not be text. */
  value(field: number): Buffer {
    const raw = this.raw(field);
    return this.has(field, ESCAPED) ? Buffer.from(this.#unquoted(raw.toString('latin1')), 'latin1') : raw;
  }

  texts(): string[] {
    return Array.from({ length: Math.min(this.count, this.starts.length) }, (_, field) => this.text(field));
  }

  has(field: number, flag: number): boolean {
    return ((this.flags[field] as number) & flag) !== 0;
  }

  /** Whether the field is unquoted and holds nothing but white space. */
  isBlank(field: number): boolean {
    if (field >= this.starts.length || this.has(field, QUOTED | NULL)) return false;
    for (let at = this.starts[field] as number; at < (this.ends[field] as number); at++) {
      if ((this.bytes[at] as number) > SPACE) return false;
    }
    return true;
  }

  /** Whether the record has the expected number of fields. */
  get hasExpectedWidth(): boolean {
    const { width, spare } = this.syntax;
    if (this.count === width || width === 0) return true;
    if (this.count !== width + spare) return false;
    for (let field = width; field < this.count; field++) {
      if (this.starts[field] !== this.ends[field] && !this.isBlank(field)) return false;
    }
    return true;
  }

  /** Whether the record is the line that ends the data in a dump of PostgreSQL. */
  get isEndMarker(): boolean {
    return this.syntax.escapes === 'postgres' && this.count === 1 && this.unknownEscape === 0 && this.text(0) === '\\.';
  }

  /** Whether an unquoted field holds a quote. */
  get hasLooseQuote(): boolean {
    for (let field = 0; field < this.count; field++) {
      if (this.has(field, SPECIAL) && this.raw(field).includes(QUOTE)) return true;
    }
    return false;
  }

  #unquoted(text: string): string {
    return this.syntax.quoting === 'backslash' ? text.replace(/\\(["\\])|"(")/g, '$1$2') : text.replaceAll('""', '"');
  }

  /** Returns the offset after the closing quote. */
  #quoted(field: number, first: number, bound: number): number {
    const { bytes } = this;
    const { quoting, bareReturns } = this.syntax;
    let flag = QUOTED;
    for (let at = first; at < bound; at++) {
      const byte = bytes[at] as number;
      if (byte > QUOTE && byte !== BACKSLASH) continue;
      const next = bytes[at + 1];
      if (byte === QUOTE && next !== QUOTE) {
        this.starts[field] = first;
        this.ends[field] = at;
        this.flags[field] = flag;
        return at + 1;
      }
      if (byte === QUOTE || (byte === BACKSLASH && quoting === 'backslash' && (next === QUOTE || next === BACKSLASH))) {
        flag |= ESCAPED;
        at++;
      } else if (byte === LINE_FEED || (byte === RETURN && bareReturns && next !== LINE_FEED)) this.lineBreaks++;
    }
    return UNCLOSED;
  }

  #skipSpaces(from: number): number {
    let at = from;
    while (this.bytes[at] === SPACE && !this.isDelimiter(at)) at++;
    return at;
  }

  protected isDelimiter(at: number): boolean {
    return (
      this.bytes[at] === this.delimiter[0] && this.delimiter.every((byte, index) => this.bytes[at + index] === byte)
    );
  }

  /** The offset after the line end that starts at `at`, or 0 if there is none. */
  protected afterLineEnd(at: number): number {
    const { bytes } = this;
    if (bytes[at] === LINE_FEED) return at + 1;
    if (bytes[at] !== RETURN) return 0;
    if (bytes[at + 1] === LINE_FEED) return at + 2;
    if (this.syntax.bareReturns) return at + 1;
    // CRLF that was written through a text-mode file on Windows.
    return bytes[at + 1] === RETURN && bytes[at + 2] === LINE_FEED ? at + 3 : 0;
  }
}
