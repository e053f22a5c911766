import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ProcessList } from './process-list';

/**
 * Runs `work` while no other caller, in any process, holds the same folder. The holder is whoever registers and then
 * finds itself alone. Unlike a lock file, this needs no stealing from a dead holder, which two could do at once.
 */
export async function withLock<T>(folder: string, work: () => Promise<T>, onWait?: () => void): Promise<T> {
  const contenders = new ProcessList(folder);
  for (let attempt = 0; ; attempt++) {
    const entry = contenders.add();
    try {
      if (contenders.count() === 1) return await work();
    } finally {
      contenders.remove(entry);
    }
    if (attempt === 20) onWait?.();
    await sleep(randomInt(5, attempt < 100 ? 50 : 400));
  }
}
