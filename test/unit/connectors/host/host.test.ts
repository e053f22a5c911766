import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { download } from '../../../../connectors/host/downloads';
import { withLock } from '../../../../connectors/host/lock';
import { isRunning, startDetached, stopProcess } from '../../../../connectors/host/processes';
import { runProgram } from '../../../../connectors/host/programs';

let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'host-'));
  process.env.XDG_CACHE_HOME = folder;
});

afterEach(() => rmSync(folder, { recursive: true }));

test('a lock has one holder at a time, and lapses when its holder dies', async () => {
  const holder = await startDetached({ program: 'sleep', args: ['600'] }, folder, '/dev/null');
  writeFileSync(join(folder, `${holder.pid}_${holder.started}_entry`), '');
  let count = 0;
  const increment = async (): Promise<void> => {
    const seen = count;
    await sleep(2);
    count = seen + 1;
  };
  const increments = Promise.all(Array.from({ length: 10 }, () => withLock(folder, increment)));
  await sleep(100);
  const countWhileHeld = count;

  await stopProcess(holder, 'SIGKILL');
  await increments;

  expect([countWhileHeld, count]).toEqual([0, 10]);
});

test('a process that merely has the pid of a recorded one is left alone', async () => {
  const other = await startDetached({ program: 'sleep', args: ['600'] }, folder, '/dev/null');
  await stopProcess({ pid: other.pid, started: 'earlier' }, 'SIGKILL');
  expect(isRunning(other)).toBe(true);
  await stopProcess(other, 'SIGKILL');
});

test('a failed download starts over, and a complete one is not repeated', async () => {
  const failing = download('tool', async (target) => {
    writeFileSync(join(target, 'half'), '');
    throw new Error('connection lost');
  });
  await expect(failing).rejects.toThrow('connection lost');
  const fill = jest.fn(async (target: string) => writeFileSync(join(target, 'whole'), ''));

  const [target] = await Promise.all([download('tool', fill), download('tool', fill)]);

  expect(fill).toHaveBeenCalledTimes(1);
  expect(readdirSync(target)).toContain('whole');
  expect(existsSync(join(target, 'half'))).toBe(false);
});

test('a program that is absent, or outlasts its time, is named', async () => {
  await expect(runProgram(join(folder, 'absent'), [])).rejects.toThrow(/absent failed:\s+It is not installed/);
  await expect(runProgram('sleep', ['600'], { timeout: 20 })).rejects.toThrow(/sleep failed:\s+It did not end in time/);
});
