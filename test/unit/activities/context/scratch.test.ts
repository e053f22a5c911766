import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Scratch } from '../../../../activities/context/scratch';
import { CHECKOUT } from '../../../support/paths';

const root = mkdtempSync(join(tmpdir(), 'scratch-test-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A process with a task that has written to its scratch folder. It ends when its input does. */
async function otherWorker() {
  const script = `const { folder } = new (require(process.argv[1]).Scratch)();
    require('node:fs').writeFileSync(folder + '/part', 'rows');
    console.log(folder);
    process.stdin.resume();`;
  const built = join(CHECKOUT, 'dist', 'activities', 'context', 'scratch.js');
  const child = spawn(process.execPath, ['-e', script, built], { env: { CASSFERRY_SCRATCH: root } });
  const [line] = await once(child.stdout, 'data');
  return { child, file: join(String(line).trim(), 'part') };
}

test("a worker removes what a killed one left, and not a living one's files", async () => {
  const [killed, living] = [await otherWorker(), await otherWorker()];
  try {
    killed.child.kill('SIGKILL');
    await once(killed.child, 'exit');
    expect(existsSync(killed.file)).toBe(true);

    jest.replaceProperty(process, 'env', { CASSFERRY_SCRATCH: root });
    const scratch = new Scratch();
    const { folder } = scratch;
    expect([killed.file, living.file, folder].map(existsSync)).toEqual([false, true, true]);
    await scratch.remove();
    expect(existsSync(folder)).toBe(false);
  } finally {
    living.child.stdin.end();
    jest.restoreAllMocks();
  }
});
