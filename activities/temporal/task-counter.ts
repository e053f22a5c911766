import type { Attempt, Heartbeat } from '../../model/workflow/protocol';

/** They are sent in every heartbeat. */
const MAX_ATTEMPTS = 8;

/** What all attempts of a task have done. It never decreases, and stays the same while a retry repeats work. */
export class TaskCounter {
  rows: number;
  written: number | undefined;
  readonly #earlier: readonly Attempt[];
  readonly #startedAt = Date.now();

  constructor(earlier: Heartbeat | undefined) {
    this.rows = earlier?.rows ?? 0;
    this.written = earlier?.written;
    this.#earlier = earlier?.attempts ?? [];
  }

  advanceTo(rows: number, written: number | undefined): void {
    if (rows < this.rows) return;
    this.rows = rows;
    this.written = written;
  }

  /** Including this one. If there are too many, the oldest two merge into one that lasts as long as both. */
  attempts(now: number): Attempt[] {
    const rows = this.#earlier.reduce((own, attempt) => own - attempt.rows, this.rows);
    const all = [...this.#earlier, { startedAt: this.#startedAt, endedAt: now, rows }];
    const [first, second, ...rest] = all;
    if (!first || !second || all.length <= MAX_ATTEMPTS) return all;
    const endedAt = first.endedAt + second.endedAt - second.startedAt;
    return [{ startedAt: first.startedAt, endedAt, rows: first.rows + second.rows }, ...rest];
  }
}
