import { Readable } from 'node:stream';
import type { Connection, Submittable } from 'pg';
import { TransientError } from '../../model/errors/errors';

const COPY_DATA = 0x64;
/** A message starts with its kind, and a length that counts itself. */
const [HEADER_BYTES, LENGTH_BYTES] = [5, 4];

/** Parts the payloads of CopyData from all other messages, wherever the network has cut them. */
export class CopyDataFilter {
  /** Those that have arrived whole. Each is one row. */
  messages = 0;
  #isData = false;
  #headerSeen = 0;
  /** Of the current message's payload, once its header is whole. */
  #bytesLeft = 0;

  constructor(private readonly passOn: (bytes: Buffer) => void) {}

  /** Moves the payloads to the front of `bytes`, and gives them. */
  take(bytes: Buffer): Buffer {
    let length = 0;
    for (let at = 0; at < bytes.length; ) {
      const first = at;
      if (this.#headerSeen === 0) this.#isData = bytes[at] === COPY_DATA;
      for (; this.#headerSeen < HEADER_BYTES && at < bytes.length; at++) {
        if (this.#headerSeen++ > 0) this.#bytesLeft = this.#bytesLeft * 256 + (bytes[at] as number);
        if (this.#headerSeen === HEADER_BYTES) this.#bytesLeft -= LENGTH_BYTES;
      }
      const size = Math.min(this.#bytesLeft, bytes.length - at);
      if (this.#isData) {
        bytes.copyWithin(length, at, at + size);
        length += size;
      } else this.passOn(Buffer.from(bytes.subarray(first, at + size)));
      at += size;
      this.#bytesLeft -= size;
      if (this.#bytesLeft > 0 || this.#headerSeen < HEADER_BYTES) continue;
      this.#headerSeen = 0;
      if (this.#isData) this.messages++;
    }
    return bytes.subarray(0, length);
  }
}

/**
 * The output of COPY, as a query for pg. Each row is a message, for which pg and pg-copy-streams make several objects:
 * that was a sixth of an export's CPU. So this stands between the socket and pg while the query runs.
 */
export class CopyOut extends Readable implements Submittable {
  #socket: Readable | undefined;
  #stepAside = (): void => {};
  readonly #others: Buffer[] = [];
  readonly #filter = new CopyDataFilter((bytes) => this.#others.push(bytes));
  #bytesReceived = 0;
  /** The server's own count, which comes after the last row. */
  #rowsSent: number | undefined;

  constructor(private readonly sql: string) {
    super({ highWaterMark: 256 << 10 });
  }

  submit(connection: Connection): void {
    const socket = connection.stream;
    const [parse] = socket.listeners('data') as [(bytes: Buffer) => void];
    const receive = (bytes: Buffer): void => {
      const rows = this.#filter.take(bytes);
      this.#bytesReceived += rows.length;
      if (rows.length > 0 && !this.push(rows)) socket.pause();
      // After the rows, since one of these may end the query.
      for (const other of this.#others.splice(0)) parse(other);
    };
    socket.on('data', receive).off('data', parse);
    this.#socket = socket;
    this.#stepAside = (): void => {
      socket.on('data', parse).off('data', receive).resume();
      this.#socket = undefined;
    };
    connection.query(this.sql);
  }

  override _read(): void {
    this.#socket?.resume();
  }

  /** For the reader, once the stream has ended. */
  checkComplete(bytesRead: number): void {
    const { messages } = this.#filter;
    if (this.#rowsSent === messages && bytesRead === this.#bytesReceived) return;
    throw new TransientError(
      `COPY ended early: PostgreSQL reported ${this.#rowsSent ?? 'no number of'} rows, ${messages} arrived, and ` +
        `${bytesRead} of their ${this.#bytesReceived} bytes were read.`,
    );
  }

  handleCommandComplete({ text }: { readonly text: string }): void {
    const rows = /^COPY (\d+)$/.exec(text)?.[1];
    if (rows !== undefined) this.#rowsSent = Number(rows);
  }

  handleReadyForQuery(): void {
    if (this.#socket) this.#stepAside();
    this.push(null);
  }

  handleError(error: Error): void {
    if (this.#socket) this.#stepAside();
    this.destroy(error);
  }
}
