import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../model/errors/errors';

const PATIENCE_MS = 240_000;

/** Polls until `check` gives something. Servers come and go here, so an error only means "not yet". */
export async function eventually<T>(what: string, check: () => T | Promise<T>): Promise<NonNullable<T>> {
  const deadline = Date.now() + PATIENCE_MS;
  let obstacle = '';
  while (Date.now() < deadline) {
    try {
      const found = await check();
      if (found) return found;
    } catch (error) {
      obstacle = ` The last error: ${messageOf(error)}`;
    }
    await sleep(400);
  }
  throw new Error(`It never happened that ${what}.${obstacle}`);
}
