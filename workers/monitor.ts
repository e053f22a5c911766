import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { JobError, messageOf, RefusedError } from '../model/errors/errors';

export interface Monitored {
  isHealthy(): boolean;
  /** Where the SDK serves the metrics. It cannot share its port, so they are passed through. */
  metricsAddress(): string | undefined;
}

export interface Monitor {
  readonly port: number;
  close(): void;
}

/** Serves /healthz and /metrics on `HOST:PORT`, or on a bare port of the loopback address. */
export async function serveMonitor(listen: string, worker: Monitored): Promise<Monitor> {
  const [, host, port] = /^(?:\[?([^\s[\]]*?)\]?:)?(\d{1,5})$/.exec(listen) ?? [];
  if (port === undefined || Number(port) > 65_535)
    throw new JobError('--listen must be PORT or HOST:PORT, such as 0.0.0.0:9464.');
  const server = createServer(({ url }, response) => {
    const path = url?.split('?')[0];
    if (path === '/metrics') void passMetrics(worker.metricsAddress(), response);
    else if (path !== '/healthz') answer(response, 404, 'Only /healthz and /metrics are here.\n');
    else if (worker.isHealthy()) answer(response, 200, 'ok\n');
    else answer(response, 503, 'not polling\n');
  });
  await once(server.listen(Number(port), host || '127.0.0.1'), 'listening').catch((error: unknown) => {
    throw new RefusedError(`Cannot listen on ${listen}: ${messageOf(error)}. Give --listen another address.`);
  });
  return { port: (server.address() as AddressInfo).port, close: () => server.close().closeAllConnections() };
}

async function passMetrics(address: string | undefined, response: ServerResponse): Promise<void> {
  const metrics =
    address &&
    (await fetch(`http://${address}/metrics`)
      .then((reply) => reply.text())
      .catch(() => undefined));
  if (metrics === undefined) answer(response, 503, 'no metrics yet\n');
  else answer(response, 200, metrics);
}

function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }).end(text);
}
