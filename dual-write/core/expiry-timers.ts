import type { Key } from '../../connectors/cassandra/cql/operation';

const MAX_TIMERS = 50_000;
/** Thousands of rows can expire in one second, and their checks share the application's connections. */
const CHECKS_AT_ONCE = 16;
const MAX_WAIT_MS = 86_400_000;
/** Cells expire at the start of a second. */
const INTO_SECOND_MS = 50;
/** TTLs are whole seconds, so a cell's copy in the new table may expire this much later. */
const ROUNDING_MS = 2000;

/** Rechecks rows when their last cell expires. Rows beyond these limits are left to the verification. */
export class ExpiryTimers {
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #due = new Set<() => Promise<void>>();
  #running = 0;
  #isStopped = false;

  /** `check` gives the time at which the row's last cell expires now, or undefined where it has none. */
  constructor(private readonly check: (key: Key) => Promise<number | undefined>) {}

  add(key: Key, expires: number, isLastCheck = false): void {
    const due = Math.floor(expires / 1000) * 1000 + INTO_SECOND_MS;
    const wait = due - Date.now();
    if (wait > MAX_WAIT_MS || this.#isStopped || this.#timers.size >= MAX_TIMERS) return;
    const id = [due, isLastCheck, ...[...key.values()].map((value) => value.toString('base64'))].join(' ');
    if (this.#timers.has(id)) return;
    const run = async (): Promise<void> => {
      this.#timers.delete(id);
      const next = await this.check(key).catch(() => undefined);
      if (next !== undefined) this.add(key, next);
      else if (!isLastCheck) this.add(key, Date.now() + ROUNDING_MS, true);
    };
    this.#timers.set(id, setTimeout(() => this.#enqueue(run), wait).unref());
  }

  async #enqueue(run: () => Promise<void>): Promise<void> {
    this.#due.add(run);
    if (this.#running >= CHECKS_AT_ONCE) return;
    this.#running++;
    for (const next of this.#due) {
      this.#due.delete(next);
      await next();
    }
    this.#running--;
  }

  stop(): void {
    this.#isStopped = true;
    this.#due.clear();
    for (const timer of this.#timers.values()) clearTimeout(timer);
  }
}
