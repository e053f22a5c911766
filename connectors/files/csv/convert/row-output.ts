import type { DateTimeReader } from '../values/date-time-reader';

const [LINE_FEED, QUOTE, COMMA, ZERO] = [0x0a, 0x22, 0x2c, 0x30];

/** How much is buffered before it goes to the sink. */
export const OUTPUT_BYTES = 1 << 18;
/** With room for the row that exceeds the limit. */
const BUFFER_BYTES = OUTPUT_BYTES + (16 << 10);

/** Rows in the CSV of `ChunkSink.writeCsv`. Each value is followed by a comma, until `endRow`. */
export class RowOutput {
  length = 0;
  #bytes: Buffer = Buffer.allocUnsafe(BUFFER_BYTES);

  /** The sink keeps what it is given, so the next rows go into a new buffer. */
  take(): Buffer {
    const taken = this.#bytes.subarray(0, this.length);
    this.#bytes = Buffer.allocUnsafe(BUFFER_BYTES);
    this.length = 0;
    return taken;
  }

  /** Removes and returns the value that was written at `start`. */
  takeValue(start: number): string {
    const written = this.#bytes.toString('utf8', start, this.length - 1);
    this.length = start;
    return written.startsWith('"') ? written.slice(1, -1).replaceAll('""', '"') : written;
  }

  null(): void {
    const bytes = this.#reserve(3);
    bytes[this.length++] = 0x5c;
    bytes[this.length++] = 0x4e;
    bytes[this.length++] = COMMA;
  }

  /** A value that needs no quotes. A loop beats Buffer.copy on values as short as most are. */
  plain(from: Buffer, start: number, end: number): void {
    const bytes = this.#reserve(end - start + 1);
    let length = this.length;
    for (let at = start; at < end; at++) bytes[length++] = from[at] as number;
    bytes[length] = COMMA;
    this.length = length + 1;
  }

  /** A plain number, with a point for any decimal comma. */
  number(from: Buffer, start: number, end: number): void {
    const bytes = this.#reserve(end - start + 1);
    let length = this.length;
    for (let at = start; at < end; at++) bytes[length++] = from[at] === COMMA ? 0x2e : (from[at] as number);
    bytes[length] = COMMA;
    this.length = length + 1;
  }

  /** Letters, digits and dashes, in lower case. */
  lowerCase(from: Buffer, start: number, end: number): void {
    const bytes = this.#reserve(end - start + 1);
    let length = this.length;
    for (let at = start; at < end; at++) bytes[length++] = (from[at] as number) | 0x20;
    bytes[length] = COMMA;
    this.length = length + 1;
  }

  quoted(from: Buffer, start: number, end: number): void {
    const bytes = this.#reserve(2 * (end - start) + 3);
    let length = this.length;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      if (from[at] === QUOTE) bytes[length++] = QUOTE;
      bytes[length++] = from[at] as number;
    }
    bytes[length++] = QUOTE;
    bytes[length] = COMMA;
    this.length = length + 1;
  }

  text(value: string): void {
    const bytes = Buffer.from(value);
    this.quoted(bytes, 0, bytes.length);
  }

  date({ year, month, day }: DateTimeReader, then = COMMA): void {
    this.#digits(year, 4, 0x2d);
    this.#digits(month, 2, 0x2d);
    this.#digits(day, 2, then);
  }

  /** A time that is in UTC already. */
  timestamp(dateTime: DateTimeReader, zoned: boolean): void {
    const last = zoned ? 0x2b : COMMA;
    this.date(dateTime, 0x20);
    this.#digits(dateTime.hour, 2, 0x3a);
    this.#digits(dateTime.minute, 2, 0x3a);
    this.#digits(dateTime.second, 2, dateTime.nanosecond === 0 ? last : 0x2e);
    if (dateTime.nanosecond !== 0)
      this.#digits(dateTime.nanosecond / 10 ** (9 - dateTime.digits), dateTime.digits, last);
    if (zoned) this.#digits(0, 2, COMMA);
  }

  integer(value: number): void {
    let count = 1;
    for (let power = 10; power <= value; power *= 10) count++;
    this.#digits(value, count, COMMA);
  }

  endRow(): void {
    this.#bytes[this.length - 1] = LINE_FEED;
  }

  #digits(value: number, count: number, then: number): void {
    const bytes = this.#reserve(count + 1);
    for (let rest = value, at = this.length + count - 1; at >= this.length; at--) {
      const tens = Math.floor(rest / 10);
      bytes[at] = ZERO + rest - tens * 10;
      rest = tens;
    }
    bytes[this.length + count] = then;
    this.length += count + 1;
  }

  #reserve(more: number): Buffer {
    if (this.length + more > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(this.length + more + this.#bytes.length);
      this.#bytes.copy(larger, 0, 0, this.length);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}
