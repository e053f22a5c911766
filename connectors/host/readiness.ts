import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, RefusedError } from '../../model/errors/errors';
import { isListening } from './ports';
import { isRunning, type ProcessId } from './processes';
import { lastLines } from './programs';

export interface StartingServer {
  name: string;
  process: ProcessId;
  logFile: string;
  port: number;
  host?: string;
  /** Called once the port is open, and again for as long as it throws. */
  check?: () => Promise<void>;
  pollMs?: number;
}

/** Generous, for a busy machine: a server that fails usually exits, and that is seen at once. */
const TIMEOUT_MINUTES = 5;

export async function waitUntilReady(server: StartingServer): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MINUTES * 60_000;
  let problem = `port ${server.port} is closed`;
  while (Date.now() < deadline) {
    if (!isRunning(server.process)) {
      const log = lastLines(readFileSync(server.logFile, 'utf8'));
      throw new RefusedError(`${server.name} stopped while starting. Its log, ${server.logFile}, ends:\n${log}`);
    }
    try {
      if (await isListening(server.port, server.host)) return await server.check?.();
    } catch (error) {
      problem = messageOf(error);
    }
    await sleep(server.pollMs ?? 250);
  }
  throw new RefusedError(
    `${server.name} is not ready after ${TIMEOUT_MINUTES} minutes: ${problem}. See ${server.logFile}.`,
  );
}
