import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isRoot } from '../../../../../scripts/dev/setup/locations';
import { need, program } from '../../../../../scripts/dev/setup/prerequisites';

jest.mock('../../../../../scripts/dev/setup/locations');

const MAVEN = program('mvn', 'maven', 'maven');
const environment = { ...process.env };
const quiet = (): void => undefined;
let folder: string;

function fakeAptGet(script: string): void {
  writeFileSync(join(folder, 'apt-get'), `#!/bin/sh\ncd "$PATH"\n${script}\n`, { mode: 0o755 });
}

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'prerequisites-'));
  Object.assign(process.env, { PATH: folder, XDG_CACHE_HOME: folder });
  jest.mocked(isRoot).mockReturnValue(true);
});

afterEach(() => {
  process.env = { ...environment };
  rmSync(folder, { recursive: true });
});

test('as root on Debian a missing program is installed', async () => {
  fakeAptGet('echo "$*" >> calls; case "$*" in *install*) /bin/cp apt-get mvn;; esac');

  expect(await need(MAVEN, quiet)).toBe(join(folder, 'mvn'));
  expect(readFileSync(join(folder, 'calls'), 'utf8')).toMatch(/ update\n.* install --yes .*maven\n$/);
});

test('another user is told the command that installs it', async () => {
  fakeAptGet('exit 1');
  jest.mocked(isRoot).mockReturnValue(false);
  await expect(need(MAVEN, quiet)).rejects.toThrow(
    /^mvn is missing. Install it with: (sudo apt-get|brew) install maven$/,
  );
});

test("a failed installation shows apt's reason", async () => {
  fakeAptGet('echo "E: Unable to locate package maven" >&2; exit 100');
  await expect(need(MAVEN, quiet)).rejects.toThrow(/apt-get failed:\s+E: Unable to locate package maven/);
});
