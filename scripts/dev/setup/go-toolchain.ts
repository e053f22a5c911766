import { chmodSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { download } from '../../../connectors/host/downloads';
import { runProgram } from '../../../connectors/host/programs';
import { need, program } from './prerequisites';
import { type Report, withProgress } from './progress';

const LEAST_MINOR_VERSION = 25;
const PINNED_RELEASE = 'go1.25.5';

/** A Go that is recent enough for versitygw. Debian's is not, but it can fetch a later release as a module. */
export async function recentGo(report: Report): Promise<string> {
  const go = await need(program('go', 'golang-go', 'go'), report);
  const [, minor, os, arch] = /go1\.(\d+).* (\w+)\/(\w+)/.exec(await runProgram(go, ['version'])) ?? [];
  if (Number(minor) >= LEAST_MINOR_VERSION) return go;

  const folder = await download(PINNED_RELEASE, (target) =>
    withProgress(report, `fetching ${PINNED_RELEASE}`, async () => {
      const module = `golang.org/toolchain@v0.0.1-${PINNED_RELEASE}.${os}-${arch}`;
      const fetched = await runProgram(go, ['mod', 'download', '-json', module], { cwd: target });
      cpSync((JSON.parse(fetched) as { Dir: string }).Dir, join(target, 'go'), { recursive: true });
      // A module's files are read-only and never executable.
      for (const file of readdirSync(target, { recursive: true, encoding: 'utf8' }))
        chmodSync(join(target, file), 0o755);
    }),
  );
  return join(folder, 'go', 'bin', 'go');
}
