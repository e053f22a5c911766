import { RowFile } from '../../../connectors/staging/row-file';
import type { CqlColumn } from '../../../model/cql/table-schema';
import type { Task } from '../../../model/task/task';
import { displayValue } from '../../../model/values/codec';
import { type Cell, sameCell } from '../../../model/values/elements';
import { metadataText } from '../plan/cell-metadata';
import type { Mismatch } from './mismatch';

/** `found`: no repair was tried. `kept`: the row still differs after a repair or a delete. */
export type Outcome = 'found' | 'kept' | 'repaired' | 'deleted';

/** One line for each column that differs. A missing or extra row has one line, with its other columns as JSON. */
export class DifferencesFile extends RowFile {
  constructor(
    private readonly tableColumns: readonly CqlColumn[],
    task: Task,
  ) {
    super(['kind', 'key', 'column', 'source', 'target', 'outcome'], task);
  }

  async record({ kind, candidate: { key }, columns, expected, actual }: Mismatch, outcome: Outcome): Promise<void> {
    const text = (values: readonly Cell[] | undefined, index: number): string | null =>
      displayValue((this.tableColumns[index] as CqlColumn).type, values?.[index] ?? null);
    const json = (values: readonly Cell[] | undefined, first: number, end?: number): string | null => {
      const entries = this.tableColumns.slice(first, end).map(({ name }, at) => [name, text(values, first + at)]);
      return values ? JSON.stringify(Object.fromEntries(entries)) : null;
    };
    const keyJson = json(key, 0, key.length);
    if (kind !== 'different')
      await this.add([
        kind,
        keyJson,
        null,
        json(expected?.values, key.length),
        json(actual?.values, key.length),
        outcome,
      ]);
    for (const index of columns) {
      const hasSameValue = sameCell(expected?.values[index], actual?.values[index]);
      const shown = (row: Mismatch['expected' | 'actual']): string | null =>
        hasSameValue ? `${metadataText(row?.metadata[index])}: ${text(row?.values, index)}` : text(row?.values, index);
      await this.add([kind, keyJson, this.tableColumns[index]?.name, shown(expected), shown(actual), outcome]);
    }
  }
}
