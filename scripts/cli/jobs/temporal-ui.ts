import { isRunning } from '../../../connectors/host/processes';
import { devServerAddresses } from '../../../workers/embedded-temporal/dev-server';
import { ServerFolder } from '../../../workers/embedded-temporal/server-folder';
import { configuredTemporal } from '../../../workers/temporal-service';

/** The namespace's address in the Temporal UI, where that is known without connecting or starting a server. */
export function knownUi(stateFolder: string): string | undefined {
  const configured = configuredTemporal();
  const ui = configured ? process.env.TEMPORAL_UI_URL?.replace(/\/+$/, '') : embeddedUi(stateFolder);
  return ui ? `${ui}/namespaces/${encodeURIComponent(configured?.namespace ?? 'default')}` : undefined;
}

function embeddedUi(stateFolder: string): string | undefined {
  const record = ServerFolder.under(stateFolder).readRecord();
  return record && isRunning(record.process) ? devServerAddresses(record.ports).uiUrl : undefined;
}
