import type { Page } from '../wire/protocol';

const FIRST_ROWS = 8;
const GROWTH = 8;
const DEFAULT_MAX_ROWS = 5000;
export const PAGE_BYTES = 2 << 20;

/** Cassandra pages by rows, and a row can have any size. So pages start small, and then follow a budget of bytes. */
export class PageSizer {
  rows: number;
  readonly #maxRows: number;
  /** Lowered by a failure and raised slowly, so that a size that failed is not tried again at once. */
  #ceiling: number;

  constructor(maxRows = DEFAULT_MAX_ROWS) {
    this.#maxRows = this.#ceiling = maxRows;
    this.rows = Math.min(FIRST_ROWS, maxRows);
  }

  succeeded({ rowCount, cells }: Page): void {
    this.#ceiling = Math.min(this.#maxRows, Math.ceil(this.#ceiling * 1.25));
    if (rowCount === 0) return;
    const withinBudget = Math.floor((PAGE_BYTES * rowCount) / cells.length);
    this.rows = Math.max(1, Math.min(withinBudget, this.rows * GROWTH, this.#ceiling));
  }

  failed(): void {
    this.rows = this.#ceiling = Math.ceil(this.rows / 4);
  }
}
