import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectSecurely } from 'node:tls';
import type { Endpoint, Login } from '../../../model/connections/config';
import { ByteWriter } from '../../../model/values/byte-writer';
import { OPCODES, ServerError } from './protocol';

const HEADER_BYTES = 9;
const VERSION = 4;
const HAS_WARNINGS = 0x08;
const MAX_STREAMS = 32_768;
const CONNECT_TIMEOUT_MS = 5000;
/** Well above the server's own timeouts, so that a node that is only slow reports its timeout first. */
const RESPONSE_TIMEOUT_MS = 30_000;

interface Response {
  readonly opcode: number;
  readonly body: Buffer;
}

interface Pending {
  readonly sentAt: number;
  resolve(response: Response): void;
  reject(error: unknown): void;
}

/** One socket to one node, with many requests in flight. After a socket or protocol error it stays closed. */
export class NodeConnection {
  isClosed = false;
  readonly #socket: Socket;
  readonly #pending = new Map<number, Pending>();
  readonly #timer = setInterval(() => this.#closeIfTimedOut(), 1000).unref();
  readonly #header = Buffer.alloc(HEADER_BYTES);
  readonly #outgoing: { readonly stream: number; readonly opcode: number; readonly body: Buffer }[] = [];
  #body: Buffer | undefined;
  #filled = 0;
  #nextStream = 0;
  #timeoutMs = CONNECT_TIMEOUT_MS;

  private constructor(socket: Socket) {
    this.#socket = socket.setNoDelay(true).setKeepAlive(true, 30_000);
    socket.on('data', (bytes: Buffer) => this.#receive(bytes));
    socket.on('error', (error) => this.close(error));
    socket.on('close', () => this.close(new Error('the node closed the connection')));
  }

  static async open(
    { host, port }: Endpoint,
    { user, password }: Login,
    tls?: ConnectionOptions,
  ): Promise<NodeConnection> {
    const named = isIP(host) ? {} : { servername: host };
    const connection = new NodeConnection(
      tls ? connectSecurely({ host, port, ...named, ...tls }) : connect({ host, port }),
    );
    try {
      const startup = new ByteWriter().short(2);
      for (const text of ['CQL_VERSION', '3.0.0', 'DRIVER_NAME', 'cassferry']) startup.shortBytes(Buffer.from(text));
      const { opcode } = await connection.request(OPCODES.startup, startup.finish());
      if (opcode === OPCODES.authenticate) {
        const token = Buffer.from(`\0${user ?? ''}\0${password ?? ''}`);
        await connection.request(OPCODES.authResponse, new ByteWriter().value(token).finish());
      }
    } catch (error) {
      connection.close(error);
      throw error;
    }
    connection.#timeoutMs = RESPONSE_TIMEOUT_MS;
    return connection;
  }

  request(opcode: number, body: Buffer): Promise<Response> {
    if (this.isClosed) return Promise.reject(new Error('the connection is closed'));
    if (this.#pending.size >= MAX_STREAMS) return Promise.reject(new Error('too many requests are in flight'));
    do this.#nextStream = (this.#nextStream + 1) % MAX_STREAMS;
    while (this.#pending.has(this.#nextStream));
    const stream = this.#nextStream;
    // The requests of one event loop iteration are sent in one system call.
    if (this.#outgoing.length === 0) setImmediate(() => this.#flush());
    this.#outgoing.push({ stream, opcode, body });
    return new Promise((resolve, reject) => this.#pending.set(stream, { sentAt: performance.now(), resolve, reject }));
  }

  close(reason: unknown = new Error('the connection is closed')): void {
    this.isClosed = true;
    clearInterval(this.#timer);
    this.#socket.destroy();
    for (const { reject } of this.#pending.values()) reject(reason);
    this.#pending.clear();
  }

  #flush(): void {
    const requests = this.#outgoing.splice(0);
    const frames = new ByteWriter(requests.reduce((sum, { body }) => sum + HEADER_BYTES + body.length, 0));
    for (const { stream, opcode, body } of requests)
      frames.byte(VERSION).byte(0).short(stream).byte(opcode).int(body.length).raw(body);
    if (!this.isClosed) this.#socket.write(frames.finish());
  }

  #closeIfTimedOut(): void {
    const [oldest] = this.#pending.values();
    if (oldest && performance.now() - oldest.sentAt > this.#timeoutMs) {
      this.close(new Error(`the node did not respond within ${this.#timeoutMs / 1000} s`));
    }
  }

  #receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      const target = this.#body ?? this.#header;
      const copied = bytes.copy(target, this.#filled, at);
      at += copied;
      this.#filled += copied;
      if (this.#filled < target.length) return;
      this.#filled = 0;
      if (!this.#body && (this.#header.readUInt8(0) & 0xf0) !== 0x80) {
        this.close(new Error('the response is not CQL'));
        return;
      }
      this.#body ??= Buffer.allocUnsafe(this.#header.readUInt32BE(5));
      if (target === this.#body || this.#body.length === 0) {
        this.#deliver(this.#body);
        this.#body = undefined;
      }
    }
  }

  #deliver(frame: Buffer): void {
    const [flags, stream, opcode] = [this.#header.readUInt8(1), this.#header.readInt16BE(2), this.#header.readUInt8(4)];
    let start = 0;
    if (flags & HAS_WARNINGS) {
      start = 2;
      for (let warnings = frame.readUInt16BE(0); warnings > 0; warnings--) start += 2 + frame.readUInt16BE(start);
    }
    const body = frame.subarray(start);
    const pending = this.#pending.get(stream);
    this.#pending.delete(stream);
    if (opcode === OPCODES.error) pending?.reject(new ServerError(body));
    else pending?.resolve({ opcode, body });
  }
}
