import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { stack } from '../stack';

/** Answers in the store's place and gives true, or lets the request through. `forward` gives the store's own answer. */
export type Interception = (
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  forward: () => Promise<IncomingMessage>,
) => unknown;

/** A proxy on loopback in front of the stack's S3, for one test file. It causes the faults that a healthy store does not. */
export class S3Proxy {
  /** It is removed after each test. */
  intercept: Interception | undefined;
  openAnswers = 0;
  readonly #server = createServer((incoming, outgoing) =>
    this.#serve(incoming, outgoing).catch(() => outgoing.destroy()),
  );

  constructor() {
    beforeAll(() => once(this.#server.listen(0, '127.0.0.1'), 'listening'));
    afterEach(() => {
      this.intercept = undefined;
    });
    afterAll(() => this.#server.close().closeAllConnections());
  }

  /** The stack's bucket, reached through this proxy. */
  get url(): string {
    const { port } = this.#server.address() as AddressInfo;
    return `${stack.s3Url.split('?')[0]}?endpoint=http://127.0.0.1:${port}`;
  }

  async #serve(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    this.openAnswers++;
    outgoing.on('close', () => this.openAnswers--);
    if (await this.intercept?.(incoming, outgoing, () => forwardToStore(incoming))) return;
    const answer = await forwardToStore(incoming);
    pipeline(answer, outgoing.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
  }
}

function forwardToStore(incoming: IncomingMessage): Promise<IncomingMessage> {
  const { hostname, port } = new URL(new URL(stack.s3Url).searchParams.get('endpoint') ?? '');
  const { method, url: path, headers } = incoming;
  return new Promise((resolve, reject) => {
    const forwarded = request({ hostname, port, method, path, headers, agent: false }, resolve).on('error', reject);
    pipeline(incoming, forwarded, () => {});
  });
}

/** Answers 503, and the store never sees the request. */
export const answerSlowDown: Interception = (incoming, outgoing) =>
  incoming.resume().on('end', () => outgoing.writeHead(503).end('<Error><Code>SlowDown</Code></Error>'));

/** The store carries the request out, and the client gets half of the answer: it cannot tell whether a write took place. */
export function answerHalf(afterwards: (outgoing: ServerResponse) => unknown): Interception {
  return async (_, outgoing, forward) => {
    const answer = await forward();
    outgoing.writeHead(answer.statusCode ?? 502, answer.headers);
    const body = Buffer.concat(await answer.toArray());
    if (body.length > 1) await new Promise((sent) => outgoing.write(body.subarray(0, body.length >> 1), sent));
    afterwards(outgoing);
    return true;
  };
}
