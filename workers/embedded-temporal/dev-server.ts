import { LOOPBACK } from './host/ports';
import type { Launch } from './host/processes';

export type DevServerPorts = { main: number; ui: number };

/** `database` is relative to the folder the server runs in: SQLite would cut a full path short at a `#` or `?`. */
export function devServerLaunch(binary: string, database: string, ports: DevServerPorts): Launch {
  const listen = ['--ip', LOOPBACK, '--port', String(ports.main), '--ui-port', String(ports.ui)];
  // The write-ahead log makes a commit cheap, and loses nothing when the server is killed.
  const storage = ['--db-filename', database, '--sqlite-pragma', 'journal_mode=WAL'];
  return { program: binary, args: ['server', 'start-dev', ...listen, ...storage, '--log-level', 'error'] };
}

export function devServerAddresses(ports: DevServerPorts): { address: string; uiUrl: string } {
  return { address: `${LOOPBACK}:${ports.main}`, uiUrl: `http://${LOOPBACK}:${ports.ui}` };
}

/** Asking the UI for the namespace proves the UI, the service behind it and its database in one request. */
export async function checkDevServer(ports: DevServerPorts): Promise<void> {
  const url = `${devServerAddresses(ports).uiUrl}/api/v1/namespaces/default`;
  const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
  await response.arrayBuffer();
  if (!response.ok) throw new Error(`its UI answers ${response.status}`);
}
