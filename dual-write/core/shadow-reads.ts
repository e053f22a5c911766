import type { Cells } from '../../connectors/cassandra/cql/operation';
import type { CqlColumn } from '../../model/cql/table-schema';
import { sameCell } from '../../model/values/elements';

const MAX_IN_FLIGHT = 32;

export interface ShadowCounts {
  readonly compared: number;
  readonly mismatches: number;
  /** Reads of the other table that failed, or were skipped because too many were in progress. */
  readonly skipped: number;
}

/** Repeats reads on the other table in the background, and counts how often the two disagree. */
export class ShadowReads {
  readonly #share: number;
  readonly #inFlight = new Set<Promise<void>>();
  readonly #counts = { compared: 0, mismatches: 0, skipped: 0 };

  constructor(share: boolean | number = false) {
    this.#share = Number(share);
  }

  get counts(): ShadowCounts {
    return { ...this.#counts };
  }

  compare(rows: readonly Cells[], columns: readonly CqlColumn[], readOther: () => Promise<Cells[]>): void {
    if (!(Math.random() < this.#share)) return;
    if (this.#inFlight.size >= MAX_IN_FLIGHT) {
      this.#counts.skipped++;
      return;
    }
    const sameRow = (row: Cells, other: Cells | undefined): boolean =>
      columns.every(({ name }) => sameCell(row.get(name), other?.get(name)));
    const comparison = readOther()
      .then((others) => {
        this.#counts.compared++;
        if (others.length !== rows.length || !rows.every((row, index) => sameRow(row, others[index])))
          this.#counts.mismatches++;
      })
      .catch(() => void this.#counts.skipped++)
      .finally(() => this.#inFlight.delete(comparison));
    this.#inFlight.add(comparison);
  }

  async drain(): Promise<void> {
    await Promise.all(this.#inFlight);
  }
}
