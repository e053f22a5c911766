import { join } from 'node:path';
import type { Report } from '../../setup/progress';
import { pythonEnvironment } from '../../setup/python';
import type { Variables } from './service';

const PACKAGES = { cqlsh: '6.2.2', 'cassandra-driver': '3.30.0', pyarrow: '26.0.1' };

/** Clients that share no code with cassferry, with which tests read what it wrote. */
export async function installReaders(report: Report): Promise<Variables> {
  const requirements = Object.entries(PACKAGES).map(([name, version]) => `${name}==${version}`);
  const folder = await pythonEnvironment(`readers-${Object.values(PACKAGES).join('-')}`, requirements, report);
  return { CQLSH: join(folder, 'bin', 'cqlsh'), STACK_PYTHON: join(folder, 'bin', 'python') };
}
