import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { stack } from '../stack';

/** Answers in the store's place and gives true, or lets the request through. `forward` gives the store's own answer. */
export type Interception = (
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  forward: () => Promise<IncomingMessage>,
) => unknown;

/** A proxy on loopback before the stack's S3, for the faults that a healthy store does not show. */
export function s3Proxy() {
  const store = new URL(new URL(stack.s3Url).searchParams.get('endpoint'));
  const proxy = { intercept: undefined as Interception | undefined, openAnswers: 0, url: (_prefix: string) => '' };
  const server = createServer(async (incoming, outgoing) => {
    proxy.openAnswers++;
    outgoing.on('close', () => proxy.openAnswers--);
    const { method, url: path, headers } = incoming;
    const forward = () =>
      new Promise<IncomingMessage>((resolve, reject) => {
        incoming.pipe(
          request({ host: store.hostname, port: store.port, method, path, headers }, resolve).on('error', reject),
        );
      });
    try {
      if (await proxy.intercept?.(incoming, outgoing, forward)) return;
      const answer = await forward();
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    } catch {
      outgoing.destroy();
    }
  });
  beforeAll(() => new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve)));
  afterEach(() => {
    proxy.intercept = undefined;
  });
  afterAll(() => server.close().closeAllConnections());
  proxy.url = (prefix) =>
    `s3://${new URL(stack.s3Url).host}/${prefix}?endpoint=http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}
