import { freePort } from '../../../connectors/host/ports';
import type { Report } from '../setup/progress';
import type { Ports } from './services/service';

/** The wanted ports where they are free, and others where not. */
export async function choosePorts(wanted: Ports, reserved: Set<number>, report: Report): Promise<Ports> {
  const ports: Ports & Record<string, number> = { ...wanted };
  for (const [role, port] of Object.entries(wanted)) {
    ports[role] = await freePort(port, reserved);
    if (ports[role] !== port) report(`port ${port} is taken, using ${ports[role]}`);
  }
  return ports;
}
