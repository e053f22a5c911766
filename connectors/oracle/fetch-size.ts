import type { TextRow } from '../staging/text-row';
import type { OracleColumn } from './column-types';

const DEFAULT_ROWS = 10_000;
/** Values with no bound can be large at any row, whatever the rows before were like. */
const UNBOUNDED_ROWS = 100;
const UNBOUNDED_WIDTH = 1 << 20;
const BATCH_BYTES = 8 << 20;
/** What a value takes in memory beside its text. */
const VALUE_OVERHEAD = 16;

/** How many rows to ask for in one round trip: at first by the declared widths, then by those that arrive. */
export class FetchSize {
  rows: number;
  readonly #maxRows: number;
  readonly #isFixed: boolean;

  constructor(columns: readonly OracleColumn[], setting: number | undefined) {
    this.#isFixed = setting !== undefined;
    this.#maxRows = columns.some(({ width }) => width === undefined) ? UNBOUNDED_ROWS : DEFAULT_ROWS;
    this.rows = setting ?? this.#rowsPerBatch(columns.reduce((sum, { width }) => sum + (width ?? UNBOUNDED_WIDTH), 0));
  }

  adaptTo(rows: readonly TextRow[]): void {
    if (this.#isFixed || rows.length === 0) return;
    let bytes = 0;
    for (const row of rows) for (const value of row) bytes += (value?.length ?? 0) + VALUE_OVERHEAD;
    this.rows = Math.min(this.rows * 4, this.#rowsPerBatch(bytes / rows.length));
  }

  #rowsPerBatch(rowBytes: number): number {
    return Math.max(1, Math.min(this.#maxRows, Math.floor(BATCH_BYTES / rowBytes)));
  }
}
