import { join } from 'node:path';
import { freePort } from '../../connectors/host/ports';
import { isRunning, type ProcessId, startDetached, stopProcess } from '../../connectors/host/processes';
import { waitUntilReady } from '../../connectors/host/readiness';
import { messageOf, RefusedError } from '../../model/errors/errors';
import { findTemporal } from './binary';
import { checkDevServer, devServerLaunch } from './dev-server';
import { DATABASE_FILE, type ServerFolder, type ServerRecord } from './server-folder';

export type Notify = (line: string) => void;

/** The folder's server, started if it is not running, once it answers. The caller holds the folder's lock. */
export async function ensureServer(folder: ServerFolder, notify: Notify): Promise<ServerRecord> {
  const last = folder.readRecord();
  const record = last && isRunning(last.process) ? last : await launch(folder, last, notify);
  if (!isRunning(record.keeper)) {
    record.keeper = await startWatchdog(folder, record.process);
    folder.writeRecord(record);
  }
  try {
    await waitUntilReady({
      name: 'The embedded Temporal server',
      process: record.process,
      logFile: folder.logFile,
      port: record.ports.main,
      check: () => checkDevServer(record.ports),
      pollMs: 20,
    });
  } catch (error) {
    throw new RefusedError(
      `${messageOf(error)}\nIf its database is damaged, remove ${folder.path}: finished work is kept in staging.`,
    );
  }
  folder.markDatabaseComplete();
  return record;
}

/** Stops the folder's server if no running process uses it. The caller holds the folder's lock. */
export async function stopIfUnused(folder: ServerFolder): Promise<void> {
  const record = folder.readRecord();
  if (record && folder.members.count() === 0) await stopServer(record.process);
}

/** Whatever the server has acknowledged is in its database, and an orderly shutdown would only add seconds. */
export function stopServer(server: ProcessId): Promise<void> {
  return stopProcess(server, 'SIGKILL');
}

async function launch(folder: ServerFolder, last: ServerRecord | undefined, notify: Notify): Promise<ServerRecord> {
  const binary = await findTemporal(notify);
  // The same ports as last time keep its users' connections, and links to the UI, valid.
  const reserved = new Set<number>();
  const ports = { main: await freePort(last?.ports.main, reserved), ui: await freePort(last?.ports.ui, reserved) };
  folder.discardIncompleteDatabase();
  const process = await startDetached(devServerLaunch(binary, DATABASE_FILE, ports), folder.path, folder.logFile);
  folder.writeRecord({ process, ports });
  return { process, ports };
}

function startWatchdog(folder: ServerFolder, server: ProcessId): Promise<ProcessId> {
  const args = [join(__dirname, 'watchdog.js'), folder.path, String(server.pid), server.started];
  // The command's own options, such as a debugger's port, are not meant for the watchdog.
  const watchdog = { program: process.execPath, args, env: { NODE_OPTIONS: '' } };
  return startDetached(watchdog, folder.path, join(folder.path, 'watchdog.log'));
}
