import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';

interface RelayOptions {
  readonly tls?: TlsOptions;
  /** Bytes from the server, and as many others to pass on in their place. */
  readonly swaps?: [string | Buffer, Buffer][];
  /** What the first connections are answered with before they are ended, one each. */
  readonly refusals?: Buffer[];
}

/** A loopback relay in front of a server of the tests. It can add TLS. */
export async function startRelay(url: string, { tls, swaps = [], refusals = [] }: RelayOptions) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  const relay = (client: Socket) => {
    const refusal = refusals.shift();
    if (refusal) {
      client.on('error', () => {}).once('data', () => client.end(refusal));
      return;
    }
    const upstream = connect(Number(target.port), target.hostname);
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => other.destroy());
    }
    client.pipe(upstream);
    upstream.on('data', (bytes: Buffer) => {
      for (const [text, replacement] of swaps) if (bytes.includes(text)) replacement.copy(bytes, bytes.indexOf(text));
      client.write(bytes);
    });
  };
  const server = tls ? createTlsServer(tls, relay) : createServer(relay);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: Object.assign(new URL(url), { port: (server.address() as AddressInfo).port }).href,
    isInUse: () => [...sockets].some((socket) => !socket.destroyed),
    /** Ends every open connection. */
    cut,
    close() {
      server.close();
      cut();
    },
  };
}
