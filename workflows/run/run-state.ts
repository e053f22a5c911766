import type { ExistingExport, StepProgress, TableResult } from '../../model/results/results';
import type { Tuning } from '../../model/workflow/protocol';

/** All that one run hands to the next when it continues as new. It grows with the tables, never with the chunks. */
export interface RunState {
  readonly name: string;
  /** The results of finished steps and the cursors of unfinished ones, by key. */
  readonly kept: Record<string, { readonly value: unknown }>;
  tables: TableResult[];
  /** Its `rowsDone` are those of finished tasks. */
  step: StepProgress;
  finishedSteps?: readonly StepProgress[];
  existingExport?: ExistingExport | undefined;
  tuning?: Tuning;
  verified?: boolean;
}

/** The document has not been checked yet, so it may be anything. */
export function firstState(document: unknown): RunState {
  const name = (document as { name?: unknown } | null | undefined)?.name;
  return {
    name: typeof name === 'string' ? name.slice(0, 100) : '',
    kept: {},
    tables: [],
    step: { name: 'prepare', tasksDone: 0, tasks: 0, rowsDone: 0 },
  };
}
