import type { TableSpec } from '../../model/job/job';
import type { TableLayout } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { RowFile } from './row-file';
import type { RejectedRow } from './text-row';

/** What a rejects file holds after the row's own columns. */
const REJECT_COLUMNS = ['_column', '_reason', '_line', '_writetime'];

export class RejectsFile extends RowFile {
  readonly #width: number;

  constructor({ columns }: Pick<TableLayout, 'columns'>, task: Task) {
    // A row that was loaded from a rejects file may be rejected again.

    const own = columns.map(({ name }) => (REJECT_COLUMNS.includes(name) ? `${name}_earlier` : name));
    super([...own, ...REJECT_COLUMNS], task);
    this.#width = columns.length;
  }

  reject({ values, column, reason, line, writeTime }: RejectedRow): Promise<void> {
    const own = Array.from({ length: this.#width }, (_, index) => values[index]);
    return this.add([...own, column, reason, line?.toString(), writeTime?.toString()]);
  }
}

/** The column of a rejects file, and of a transform, that holds a row's write time in microseconds since 1970. */
export const WRITE_TIME_COLUMN = '_writetime';

/**
 * Whether a column says why a row was rejected, and should stay out of the table. A table that is only staged keeps
 * such columns for a transform to use, and one that is loaded keeps those that its settings name.
 */
export function isUnusedRejectColumn(name: string, spec: TableSpec): boolean {
  const named = [...(spec.columns ?? []), ...Object.keys(spec.rename ?? {}), ...(spec.drop ?? [])];
  return spec.to !== undefined && REJECT_COLUMNS.includes(name) && !named.includes(name);
}
