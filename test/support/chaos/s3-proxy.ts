import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';

/**
 * `cut` and `stall` let the store carry a request out, and give only the start of its answer: the client cannot tell
 * whether a write took place. `fail` answers 503.
 */
export type S3Fault = 'cut' | 'stall' | 'fail';

/** Stands between the workers and the store, which itself comes to no harm. */
export class S3Proxy {
  fault: S3Fault | undefined;
  /** Stalled answers that the client gave up waiting for. */
  abandoned = 0;
  readonly #server = createServer((asked, answer) => this.#serve(asked, answer));
  readonly #store: URL;

  constructor(private readonly storeUrl: string) {
    this.#store = new URL(new URL(storeUrl).searchParams.get('endpoint') ?? '');
  }

  get url(): string {
    const { port } = this.#server.address() as AddressInfo;
    return `${this.storeUrl.split('?')[0]}?endpoint=http://127.0.0.1:${port}`;
  }

  async listen(): Promise<void> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  #serve(asked: IncomingMessage, answer: ServerResponse): void {
    if (this.fault === 'fail') {
      asked.resume().on('end', () => answer.writeHead(503).end('<Error><Code>SlowDown</Code></Error>'));
      return;
    }
    const { method, url: path, headers } = asked;
    const { hostname, port } = this.#store;
    const passed = request({ hostname, port, method, path, headers, agent: false }, (reply) => {
      answer.writeHead(reply.statusCode ?? 502, reply.headers);
      if (this.fault) void this.#spoil(this.fault, reply, answer).catch(() => answer.destroy());
      else pipeline(reply, answer, () => {});
    });
    passed.on('error', () => answer.destroy());
    pipeline(asked, passed, () => {});
  }

  async #spoil(fault: S3Fault, reply: IncomingMessage, answer: ServerResponse): Promise<void> {
    const body = Buffer.concat(await reply.toArray());
    if (body.length > 1) await new Promise((sent) => answer.write(body.subarray(0, body.length >> 1), sent));
    if (fault === 'cut') answer.destroy();
    else answer.on('close', () => this.abandoned++);
  }
}
