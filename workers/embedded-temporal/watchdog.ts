/** A small process beside each embedded server. It stops the server if the last process that used it was killed. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, type ProcessId } from '../../connectors/host/processes';
import { stopIfUnused, stopServer } from './server';
import { ServerFolder } from './server-folder';

const POLL_MS = 500;

async function watch(folder: ServerFolder, server: ProcessId): Promise<void> {
  while (isRunning(server)) {
    // Without its record, as when the folder has been removed, nobody can find this server again.
    if (folder.readRecord()?.process.pid !== server.pid) return stopServer(server);
    if (folder.members.count() === 0) await folder.locked(() => stopIfUnused(folder));
    await sleep(POLL_MS);
  }
}

const [path = '', pid, started = ''] = process.argv.slice(2);
void watch(new ServerFolder(path), { pid: Number(pid), started });
