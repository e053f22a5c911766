import type { TableLayout } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { RowFile } from './row-file';
import type { RejectedRow } from './text-row';

/** What a rejects file holds after the row's own columns. */
export const REJECT_COLUMNS = ['_column', '_reason', '_line', '_writetime'] as const;

export class RejectsFile extends RowFile {
  readonly #width: number;

  constructor({ columns }: Pick<TableLayout, 'columns'>, task: Task) {
    // A row that was loaded from a rejects file may be rejected again.
    const reserved: readonly string[] = REJECT_COLUMNS;
    super(
      [...columns.map(({ name }) => (reserved.includes(name) ? `${name}_earlier` : name)), ...REJECT_COLUMNS],
      task,
    );
    this.#width = columns.length;
  }

  reject({ values, column, reason, line, writeTime }: RejectedRow): Promise<void> {
    const own = Array.from({ length: this.#width }, (_, index) => values[index]);
    return this.add([...own, column, reason, line?.toString(), writeTime?.toString()]);
  }
}
