import { setTimeout as sleep } from 'node:timers/promises';

interface PollOptions {
  /** What is waited for, to name it at the timeout. */
  readonly what?: string;
  readonly intervalMs?: number;
  /** Without one, the test's own timeout ends the wait. */
  readonly timeoutMs?: number;
  /** Whether an error of the check only means "not yet". The last one is reported at the timeout. */
  readonly retryErrors?: boolean;
}

/** Polls until `check` gives a truthy value, and returns that. */
export async function until<T>(check: () => T | Promise<T>, options: PollOptions = {}): Promise<NonNullable<T>> {
  const { what = String(check), intervalMs = 20, timeoutMs = Number.POSITIVE_INFINITY, retryErrors } = options;
  let lastError = '';
  for (const deadline = performance.now() + timeoutMs; performance.now() < deadline; await sleep(intervalMs)) {
    try {
      const found = await check();
      if (found) return found;
    } catch (error) {
      if (!retryErrors) throw error;
      lastError = ` The last error: ${error}`;
    }
  }
  throw new Error(`Timed out waiting until ${what}.${lastError}`);
}

/** The options for a wait during which servers stop and start. */
export const despiteOutages = (what: string): PollOptions => ({
  what,
  intervalMs: 400,
  timeoutMs: 240_000,
  retryErrors: true,
});

/** Polls until these expectations pass. */
export async function untilPasses(expectations: () => Promise<void>): Promise<void> {
  const options = { what: 'the expectations pass', intervalMs: 100, timeoutMs: 30_000, retryErrors: true };
  await until(() => expectations().then(() => true), options);
}
