import { ByteWriter } from '../../../model/values/byte-writer';

export const ASCII = {
  lineFeed: 0x0a,
  carriageReturn: 0x0d,
  space: 0x20,
  quote: 0x22,
  comma: 0x2c,
  minus: 0x2d,
  dot: 0x2e,
  zero: 0x30,
  colon: 0x3a,
  backslash: 0x5c,
} as const;

const HEX_DIGITS = Buffer.from('0123456789abcdef');
const NEEDS_QUOTES = new Uint8Array(256);
for (const byte of [ASCII.lineFeed, ASCII.carriageReturn, ASCII.quote, ASCII.comma]) NEEDS_QUOTES[byte] = 1;

/** The CSV of `ChunkSink.writeCsv`, written straight into bytes. */
export class CsvBytes extends ByteWriter {
  /** A whole field of staging text. */
  field(text: string | null): this {
    if (text === null) return this.ascii('\\N');
    const bytes = Buffer.from(text);
    this.text(bytes, 0, bytes.length);
    return this;
  }

  /** Characters that need no quotes. */
  ascii(text: string): this {
    const at = this.reserve(text.length);
    for (let index = 0; index < text.length; index++) this.bytes[at + index] = text.charCodeAt(index);
    return this;
  }

  /** A whole field of text. Returns whether all of it is ASCII. */
  text(source: Buffer, start: number, end: number): boolean {
    const at = this.reserve(end - start);
    const { bytes } = this;
    let bits = 0;
    let special =
      start === end || (source[start] as number) <= ASCII.space || source[start] === ASCII.backslash ? 1 : 0;
    for (let from = start, to = at; from < end; from++, to++) {
      const byte = source[from] as number;
      bytes[to] = byte;
      bits |= byte;
      special |= NEEDS_QUOTES[byte] as number;
    }
    if (special) {
      this.length = at;
      this.#quoted(source, start, end);
    }
    return bits < 0x80;
  }

  hex(source: Buffer, start: number, end: number): this {
    let to = this.reserve((end - start) * 2);
    const { bytes } = this;
    for (let from = start; from < end; from++) {
      bytes[to++] = HEX_DIGITS[(source[from] as number) >> 4] as number;
      bytes[to++] = HEX_DIGITS[(source[from] as number) & 15] as number;
    }
    return this;
  }

  /** Any safe integer. */
  integer(value: number): this {
    if (value < 0) return this.byte(ASCII.minus).integer(-value);
    if (value >= 1e9) {
      const low = value % 1e9;
      return this.integer((value - low) / 1e9).digits(low, 9);
    }
    let count = 1;
    for (let limit = 10; limit <= value; limit *= 10) count++;
    return this.digits(value, count);
  }

  int64(view: DataView, at: number): this {
    const value = view.getInt32(at) * 2 ** 32 + view.getUint32(at + 4);
    return Number.isSafeInteger(value) ? this.integer(value) : this.ascii(String(view.getBigInt64(at)));
  }

  /** A number below 2^31, padded with zeros. */
  digits(value: number, count: number): this {
    const at = this.reserve(count);
    const { bytes } = this;
    for (let to = at + count - 1, rest = value | 0; to >= at; to--, rest = (rest / 10) | 0)
      bytes[to] = ASCII.zero + (rest % 10);
    return this;
  }

  #quoted(source: Buffer, start: number, end: number): void {
    let to = this.reserve((end - start) * 2 + 2);
    const { bytes } = this;
    bytes[to++] = ASCII.quote;
    for (let from = start; from < end; from++) {
      bytes[to++] = source[from] as number;
      if (source[from] === ASCII.quote) bytes[to++] = ASCII.quote;
    }
    bytes[to++] = ASCII.quote;
    this.length = to;
  }
}
