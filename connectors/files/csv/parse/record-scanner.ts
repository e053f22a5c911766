import { isUtf8 } from 'node:buffer';
import { RefusedError } from '../../../../model/errors/errors';
import type { Position, Syntax } from './dialect';
import { EscapedFields } from './escaped-fields';
import { BROKEN, Fields, UNCLOSED } from './fields';

/** Twice what Cassandra takes in one write by default, so that the largest blob fits as hex. */
export const MAX_RECORD_BYTES = 32 << 20;

/** The bytes that leave a line blank: white space, and a delimiter of one byte. */
export function blankBytes(delimiter: string): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) =>
    byte <= 0x20 || (byte < 0x80 && String.fromCharCode(byte) === delimiter) ? 1 : 0,
  );
}

/**
 * Splits text into records. The result does not depend on how the text arrives in pieces, nor on the record at which
 * scanning starts, so a file can be split and resumed.
 */
export class RecordScanner {
  readonly fields: Fields;
  /** The line on which the current record begins. */
  line = 0;
  nextLine: number;
  /** Where it begins in `fields.bytes`. */
  start = 0;
  /** Whether its quotes are invalid. The record is then one line, with its quotes read as plain text. */
  hasBrokenQuotes = false;
  /** Whether all the buffered text is UTF-8, so that no field needs a check of its own. */
  isAllUtf8 = true;
  readonly #path: string;
  readonly #syntax: Syntax;
  #waiting: Buffer[] = [];
  #waitingBytes = 0;
  /** The offset of `fields.bytes` in the text. */
  #base: number;
  #at = 0;
  /** Where the last whole line ends. */
  #end = 0;
  #isFinished = false;
  #backslash = -1;

  constructor(path: string, syntax: Syntax, from: Position) {
    this.fields = syntax.escapes ? new EscapedFields(syntax, syntax.escapes) : new Fields(syntax);
    this.#path = path;
    this.#syntax = syntax;
    this.#base = from.offset;
    this.nextLine = from.line;
  }

  /** The offset at which the next record begins. */
  get offset(): number {
    return this.#base + this.#at;
  }

  get position(): Position {
    return { offset: this.offset, line: this.nextLine };
  }

  push(piece: Buffer): void {
    this.#waiting.push(piece);
    this.#waitingBytes += piece.length;
    // A long record is scanned again only once it has doubled, which keeps the work linear.
    const held = this.fields.bytes.length - this.#at;
    if (this.#waitingBytes >= held || (held <= MAX_RECORD_BYTES && held + this.#waitingBytes > MAX_RECORD_BYTES))
      this.#takeWaiting();
  }

  finish(): void {
    this.#takeWaiting();
    if (this.#end < this.fields.bytes.length) this.#waiting.push(Buffer.from(this.#syntax.lineEnd ?? '\n'));
    this.#takeWaiting();
    this.#isFinished = true;
  }

  /** Moves to the next record. False where more text is needed, or there is none. */
  next(): boolean {
    const { fields } = this;
    const start = this.#at;
    if (start >= this.#end) {
      if (fields.bytes.length - start > MAX_RECORD_BYTES) throw this.#tooLong();
      return false;
    }
    const bound = Math.min(this.#end, start + MAX_RECORD_BYTES);
    let end = fields.scan(start, bound);
    const isOverlong = end === UNCLOSED && bound < this.#end;
    if (end === UNCLOSED && !isOverlong && !this.#isFinished) {
      if (fields.bytes.length - this.#end > MAX_RECORD_BYTES) throw this.#tooLong();
      return false;
    }
    if (isOverlong && !this.#secondLineIsRow(start)) throw this.#tooLong();
    // An unmatched quote can pair with a later one, which would merge the valid lines between them.
    if (end > 0 && fields.lineBreaks > 0 && (!fields.hasExpectedWidth || fields.hasLooseQuote))
      end = this.#secondLineIsRow(start) ? BROKEN : fields.scan(start, bound);
    this.hasBrokenQuotes = end < 0;
    if (end < 0) end = fields.scan(start, bound, true);
    if (end - start > MAX_RECORD_BYTES) throw this.#tooLong();
    this.start = start;
    fields.decode();
    this.line = this.nextLine;
    this.nextLine += 1 + fields.lineBreaks;
    this.#at = end;
    return true;
  }

  /** Skips buffered lines that have only `blank` bytes, much faster than `next` would. */
  skipBlankLines(blank: Uint8Array): void {
    const { bytes } = this.fields;
    const { bareReturns } = this.#syntax;
    const end = this.#end;
    let [start, lines] = [this.#at, 0];
    for (let at = start; at < end; at++) {
      const byte = bytes[at] as number;
      if (byte === 0x0a || (bareReturns && byte === 0x0d && bytes[at + 1] !== 0x0a)) {
        start = at + 1;
        lines++;
      } else if (blank[byte] === 0) break;
    }
    this.#at = start;
    this.nextLine += lines;
  }

  /** Whether the current record has a backslash. It searches the whole buffer at once, since most text has none. */
  get hasBackslash(): boolean {
    if (this.#backslash < this.start) {
      const found = this.fields.bytes.indexOf(0x5c, this.start);
      this.#backslash = found < 0 ? this.fields.bytes.length : found;
    }
    return this.#backslash < this.#at;
  }

  /** Whether each line of the current record has a row's delimiters, as when two unmatched quotes have joined rows. */
  get mayBeSeveralRows(): boolean {
    const { bytes } = this.fields;
    const { delimiter, width } = this.#syntax;
    const byte = delimiter.charCodeAt(0);
    for (let at = this.start, fields = 1; at < this.#at; at++) {
      if (bytes[at] === byte) fields++;
      else if (bytes[at] === 0x0a) {
        if (fields !== width) return false;
        fields = 1;
      }
    }
    return width > 1 && bytes[this.#at - 1] === 0x0a;
  }

  #secondLineIsRow(start: number): boolean {
    const { fields } = this;
    const second = fields.nextLine(start);
    if (second >= this.#end) return false;
    const third = fields.nextLine(second);
    const quotes = fields.bytes.subarray(second, third).filter((byte) => byte === 0x22).length;
    return quotes % 2 === 0 && fields.scan(second, third) === third && fields.hasExpectedWidth;
  }

  #takeWaiting(): void {
    const bytes = Buffer.concat([this.fields.bytes.subarray(this.#at), ...this.#waiting]);
    this.fields.bytes = bytes;
    this.#base += this.#at;
    this.#at = this.#waitingBytes = 0;
    this.#waiting = [];
    this.#backslash = -1;
    // A CR at the end may still be followed by an LF.
    const lastReturn = this.#syntax.bareReturns ? bytes.subarray(0, -1).lastIndexOf(0x0d) : -1;
    this.#end = Math.max(bytes.lastIndexOf(0x0a), lastReturn) + 1;
    // PostgreSQL's escapes can produce any byte.
    this.isAllUtf8 = this.#syntax.escapes !== 'postgres' && isUtf8(bytes.subarray(0, this.#end));
  }

  #tooLong(): RefusedError {
    return new RefusedError(
      `the row at line ${this.nextLine} of ${this.#path} is longer than the limit of ${MAX_RECORD_BYTES >> 20} MiB. ` +
        'Shorten it, or close its quote if one was left open.',
    );
  }
}
