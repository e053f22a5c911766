import { isListening, LOOPBACK } from '../../connectors/host/ports';
import type { Launch } from '../../connectors/host/processes';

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

/** It asks the service itself. The UI starts first, finds no service, and then takes a second to try again. */
export async function checkDevServer(ports: DevServerPorts): Promise<void> {
  // Loaded late, so that the watchdog and `stack env` do without it.
  const { Connection } = await import('@temporalio/client');
  const { address } = devServerAddresses(ports);
  const connection = Connection.lazy({ address, channelArgs: { 'grpc.enable_http_proxy': 0 } });
  await connection
    .withDeadline(Date.now() + 5000, () => connection.workflowService.describeNamespace({ namespace: 'default' }))
    .finally(() => connection.close());
  if (!(await isListening(ports.ui))) throw new Error(`the port of its UI, ${ports.ui}, is closed`);
}
