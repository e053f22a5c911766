/** A small process beside each embedded server. It stops the server when its last member was killed and could not. */
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, type ProcessId } from '../../connectors/host/processes';
import { stopIfUnused, stopServer } from './server';
import { ServerFolder } from './server-folder';

const POLL_MS = 500;

async function keep(folder: ServerFolder, server: ProcessId): Promise<void> {
  while (isRunning(server)) {
    // Without its record, as when the folder has been removed, nobody can find this server again.
    if (folder.readRecord()?.process.pid !== server.pid) return stopServer(server);
    if (folder.members.count() === 0) await folder.locked(() => stopIfUnused(folder));
    await sleep(POLL_MS);
  }
}

const [path = '', pid, started = ''] = process.argv.slice(2);
void keep(new ServerFolder(path), { pid: Number(pid), started });
