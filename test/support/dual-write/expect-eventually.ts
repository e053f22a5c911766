import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 30_000;

/** Repeats expectations until they hold, and in the end fails with what they say. */
export async function expectEventually(expectations: () => Promise<void>): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    try {
      return await expectations();
    } catch {}
  }
  await expectations();
}
