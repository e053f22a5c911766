import { join } from 'node:path';
import { download } from '../../../connectors/host/downloads';
import { runProgram } from '../../../connectors/host/programs';
import type { RunOptions } from '../cli/command';
import { CHECKOUT } from '../paths';

export interface Release {
  /** Runs the release's command in place of this build's. */
  readonly command: RunOptions;
  /** Makes an application of the tests load the release's dual writer. */
  readonly dualWriter: RunOptions;
}

/** Builds a commit of this repository with its own lock file, once, in the user's cache. It needs the git history. */
export async function buildRelease(commit: string): Promise<Release> {
  const folder = await download(`release-${commit}`, async (target) => {
    await runProgram('git', ['archive', '--output', join(target, 'source.tar'), commit], { cwd: CHECKOUT });
    await runProgram('tar', ['-xf', 'source.tar'], { cwd: target });
    await runProgram('npm', ['run', 'build'], { cwd: target });
  });
  const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, 'use-dual-writer.js'))}`;
  return {
    command: { script: join(folder, 'dist', 'scripts', 'cassferry.js') },
    dualWriter: { env: { NODE_OPTIONS, RELEASE_FOLDER: folder } },
  };
}
