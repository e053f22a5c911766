import { join } from 'node:path';
import { download, pipInstall } from '../../../../connectors/host/downloads';
import { need, PYTHON } from '../../setup/prerequisites';
import { type Report, withProgress } from '../../setup/progress';
import type { Variables } from './service';

const PACKAGES = { cqlsh: '6.2.2', 'cassandra-driver': '3.30.0', pyarrow: '26.0.1' };

/** Clients that share no code with cassferry, with which tests read what it wrote. */
export async function installReaders(report: Report): Promise<Variables> {
  const requirements = Object.entries(PACKAGES).map(([name, version]) => `${name}==${version}`);
  const folder = await download(`readers-${Object.values(PACKAGES).join('-')}`, async (target) => {
    await need(PYTHON, report);
    await withProgress(report, 'fetching cqlsh and pyarrow', () => pipInstall(target, requirements));
  });
  return { CQLSH: join(folder, 'bin', 'cqlsh'), STACK_PYTHON: join(folder, 'bin', 'python') };
}
