import type { Cells } from '../../connectors/cassandra/cql/operation';
import type { CqlColumn } from '../../model/cql/table-schema';
import { sameCell } from '../../model/values/elements';
import type { ShadowCounts } from '../library/types';

const MOST_UNDER_WAY = 32;

/** Repeats reads on the other table, behind the application's back, and counts how often the two disagree. */
export class ShadowReads {
  readonly #share: number;
  readonly #underWay = new Set<Promise<void>>();
  readonly #counts = { compared: 0, mismatches: 0, skipped: 0 };

  constructor(share: boolean | number = false) {
    this.#share = Number(share);
  }

  get counts(): ShadowCounts {
    return { ...this.#counts };
  }

  compare(served: readonly Cells[], columns: readonly CqlColumn[], readOther: () => Promise<Cells[]>): void {
    if (!(Math.random() < this.#share)) return;
    if (this.#underWay.size >= MOST_UNDER_WAY) {
      this.#counts.skipped++;
      return;
    }
    const sameRow = (row: Cells, other: Cells | undefined): boolean =>
      columns.every(({ name }) => sameCell(row.get(name), other?.get(name)));
    const comparison = readOther()
      .then((others) => {
        this.#counts.compared++;
        if (others.length !== served.length || !served.every((row, index) => sameRow(row, others[index])))
          this.#counts.mismatches++;
      })
      .catch(() => void this.#counts.skipped++)
      .finally(() => this.#underWay.delete(comparison));
    this.#underWay.add(comparison);
  }

  async drain(): Promise<void> {
    await Promise.all(this.#underWay);
  }
}
