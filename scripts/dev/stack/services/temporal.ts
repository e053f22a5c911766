import { findTemporal } from '../../../../workers/embedded-temporal/binary';
import { checkDevServer, devServerAddresses, devServerLaunch } from '../../../../workers/embedded-temporal/dev-server';
import type { Ports, Service } from './service';

export const temporal: Service<Ports<'ui'>> = {
  name: 'temporal',
  usualPorts: { main: 7233, ui: 8233 },

  async prepare({ ports, report }) {
    return devServerLaunch(await findTemporal(report), 'temporal.db', ports);
  },

  check: ({ ports }) => checkDevServer(ports),

  variables({ ports }) {
    const { address, uiUrl } = devServerAddresses(ports);
    return { TEMPORAL_ADDRESS: address, TEMPORAL_UI_URL: uiUrl };
  },
};
