import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { MAX_ROW_BYTES } from '../../connectors/staging/parts';
import type { TextRow } from '../../connectors/staging/text-row';
import { RefusedError } from '../../model/errors/errors';
import { sumOf } from '../../model/text/counts';

const QUOTE = 0x22;
const LINE_FEED = 0x0a;
const WRITE_BYTES = 1 << 20;

export interface BufferedCsv {
  readonly path: string;
  readonly rows: number;
  readonly longestRow: number;
}

/** Collects CSV in a local file, for conversion to Parquet. It finds where rows end without parsing them. */
export class CsvBuffer {
  /** Whole rows and bytes since the last `take`. */
  rows = 0;
  bytes = 0;
  readonly #header: string;
  #path: string | undefined;
  readonly #pending: Buffer[] = [];
  #pendingBytes = 0;
  #inQuotes = false;
  #rowStart = 0;
  #longestRow = 0;

  constructor(
    private readonly folder: () => string,
    width: number,
  ) {
    // Without a header, DuckDB would take a first value that starts with U+FEFF for a byte-order mark.
    this.#header = `${Array.from({ length: width }, (_, index) => `c${index}`).join(',')}\n`;
  }

  get atRowEnd(): boolean {
    return this.#rowStart === this.bytes;
  }

  /** Takes bytes up to the first row end that is past `limit` bytes in the file, and returns the rest. */
  async add(bytes: Buffer, limit: number): Promise<Buffer> {
    const taken = this.#scan(bytes, limit);
    this.bytes += taken;
    if (Math.max(this.bytes - this.#rowStart, this.#longestRow) > MAX_ROW_BYTES) {
      throw new RefusedError(
        `a row is larger than the limit of ${MAX_ROW_BYTES >> 20} MiB as text. Leave it out with \`filter\`, or its column with \`columns\`.`,
      );
    }
    this.#pending.push(bytes.subarray(0, taken));
    this.#pendingBytes += taken;
    if (this.#pendingBytes >= WRITE_BYTES) await this.#write();
    return bytes.subarray(taken);
  }

  /** Finishes the file, if it has rows, and starts the next. */
  async take(): Promise<BufferedCsv | undefined> {
    if (!this.atRowEnd) throw new Error('The source ended in the middle of a row.');
    if (this.rows === 0) return undefined;
    const path = await this.#write();
    const file = { path, rows: this.rows, longestRow: Math.max(this.#longestRow, this.#header.length) };
    this.#path = undefined;
    this.rows = this.bytes = this.#rowStart = this.#longestRow = 0;
    return file;
  }

  #scan(bytes: Buffer, limit: number): number {
    let quote = bytes.indexOf(QUOTE);
    for (let end = bytes.indexOf(LINE_FEED); ; end = bytes.indexOf(LINE_FEED, end + 1)) {
      for (; quote !== -1 && (quote < end || end === -1); quote = bytes.indexOf(QUOTE, quote + 1))
        this.#inQuotes = !this.#inQuotes;
      if (end === -1) return bytes.length;
      if (this.#inQuotes) continue;
      const next = this.bytes + end + 1;
      this.rows++;
      this.#longestRow = Math.max(this.#longestRow, next - this.#rowStart);
      this.#rowStart = next;
      if (next >= limit) return end + 1;
    }
  }

  async #write(): Promise<string> {
    if (!this.#path) this.#pending.unshift(Buffer.from(this.#header));
    this.#path ??= join(this.folder(), `${crypto.randomUUID()}.csv`);
    const pieces = this.#pending.splice(0);
    const file = await open(this.#path, 'a');
    try {
      // Joining the pieces first would nearly double the cost of writing them.
      const { bytesWritten } = await file.writev(pieces);
      // A full disk first causes a short write. Unlike writev, appendFile continues, and so reports the error.
      if (bytesWritten < sumOf(pieces, ({ length }) => length))
        await file.appendFile(Buffer.concat(pieces).subarray(bytesWritten));
    } finally {
      await file.close();
    }
    this.#pendingBytes = 0;
    return this.#path;
  }
}

const NEEDS_QUOTES = /[",\r\n]|^$|^\\N$|^\s/;

export function csvOf(rows: readonly TextRow[]): Buffer {
  let text = '';
  for (const row of rows) {
    for (let index = 0; index < row.length; index++) {
      const value = row[index];
      if (index > 0) text += ',';
      text += value == null ? '\\N' : NEEDS_QUOTES.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
    }
    text += '\n';
  }
  return Buffer.from(text);
}
