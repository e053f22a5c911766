import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning } from '../../connectors/host/processes';
import { messageOf } from '../../model/errors/errors';
import { devServerAddresses } from './dev-server';
import { ensureServer, type Notify, stopIfUnused } from './server';
import { ServerFolder } from './server-folder';

export interface EmbeddedServer {
  address: string;
  uiUrl: string;
  /** Stops the server if no other command uses it. Close connections first. Calling it again does nothing more. */
  leave(): Promise<void>;
}

const POLL_MS = 500;
const RETRY_MS = 5000;

const notifyOnStderr: Notify = (line) => {
  process.stderr.write(`${line}\n`);
};

/** Whether a server has ever run in this `.cassferry` folder, and so may know a job. It creates nothing. */
export function embeddedServerExists(stateFolder: string): boolean {
  return ServerFolder.under(stateFolder).hasCompleteDatabase();
}

/**
 * Joins the Temporal dev server of a `.cassferry` folder, starting it if need be. Until this process leaves, a
 * server that dies is started again at the same address. `notify` is told of that, and of a first download.
 */
export async function joinEmbeddedServer(stateFolder: string, notify = notifyOnStderr): Promise<EmbeddedServer> {
  const folder = ServerFolder.create(stateFolder);
  const membership = folder.members.add();
  const leaving = new AbortController();
  const leave = async (): Promise<void> => {
    leaving.abort();
    folder.members.remove(membership);
    if (folder.readRecord()) await folder.locked(() => stopIfUnused(folder));
  };
  try {
    const { ports } = await folder.locked(() => ensureServer(folder, notify));
    void restartWhenDead(folder, leaving.signal, notify);
    return { ...devServerAddresses(ports), leave };
  } catch (error) {
    await leave();
    throw error;
  }
}

async function restartWhenDead(folder: ServerFolder, left: AbortSignal, notify: Notify): Promise<void> {
  const isNeeded = (): boolean => {
    const record = folder.readRecord();
    return !left.aborted && record !== undefined && !isRunning(record.process);
  };
  while (!left.aborted) {
    try {
      if (isNeeded()) {
        await folder.locked(async () => {
          // Another process may have been quicker.
          if (!isNeeded()) return;
          notify('The embedded Temporal server has stopped. Starting it again.');
          await ensureServer(folder, notify);
        });
      }
      await sleep(POLL_MS, undefined, { ref: false });
    } catch (error) {
      notify(messageOf(error));
      await sleep(RETRY_MS, undefined, { ref: false });
    }
  }
}
