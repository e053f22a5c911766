import { join } from 'node:path';
import { download } from '../../../connectors/host/downloads';
import { runProgram, succeeds } from '../../../connectors/host/programs';
import { need, type Prerequisite } from './prerequisites';
import { type Report, withProgress } from './progress';

const PYTHON: Prerequisite = {
  name: 'Python 3 with venv',
  debianPackage: 'python3-venv',
  brewFormula: 'python',
  find: async () => ((await succeeds('python3', ['-c', 'import ensurepip, venv'])) ? 'python3' : undefined),
};

/** Installs packages into a virtual environment in the user's cache, once, and gives its folder. */
export function pythonEnvironment(name: string, requirements: string[], report: Report): Promise<string> {
  return download(name, async (folder) => {
    await runProgram(await need(PYTHON, report), ['-m', 'venv', folder]);
    const install = ['-m', 'pip', 'install', '--quiet', '--no-compile', '--disable-pip-version-check', ...requirements];
    await withProgress(report, `fetching ${requirements.join(', ')}`, () =>
      runProgram(join(folder, 'bin', 'python'), install),
    );
  });
}
