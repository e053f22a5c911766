import { randomInt } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { codeOf } from '../../model/errors/errors';

export const LOOPBACK = '127.0.0.1';

/** The preferred port if it is free, else another. `reserved` gathers ports whose servers may not listen yet. */
export async function freePort(preferred?: number, reserved = new Set<number>()): Promise<number> {
  for (let port = preferred ?? randomPort(); ; port = randomPort()) {
    if (reserved.has(port)) continue;
    reserved.add(port);
    if (await canListen(port)) return port;
  }
}

export function isListening(port: number, host = LOOPBACK): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ port, host, timeout: 2000 });
    const answer = (listening: boolean) => () => {
      socket.destroy();
      resolve(listening);
    };
    socket.on('connect', answer(true)).on('error', answer(false)).on('timeout', answer(false));
  });
}

/** Below the range from which outgoing connections take their ports, so that none takes it while a server starts. */
function randomPort(): number {
  return randomInt(20_000, 32_000);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const server = createServer();
    server.on('error', (error) => (codeOf(error) === 'EADDRINUSE' ? resolve(false) : reject(error)));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}
