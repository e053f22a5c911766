import type { ExistingExport, StepProgress, TableResult, VerifyCounts } from '../../model/results/results';
import type { Tuning } from '../../model/workflow/protocol';
import type { SavedKey, SavedValues } from './saved-values';

/** All that one run passes to the next when it continues as new. It grows with the tables, never with the chunks. */
export interface RunState {
  readonly name: string;
  /** The results of finished work and the cursors of unfinished stages. */
  readonly kept: { [Key in SavedKey]?: { readonly value: SavedValues[Key] } };
  tables: TableResult[];
  /** Its `rowsDone` are those of finished tasks. */
  step: StepProgress;
  finishedSteps?: readonly StepProgress[];
  existingExport?: ExistingExport | undefined;
  tuning?: Tuning;
  verified?: boolean;
}

/** Release 0.1.0 saved both a verification's counts and a scan's result as `work/found`. */
export function upgradeState(state: RunState): RunState {
  const { 'work/found': found, ...others } = state.kept;
  if (!found || !('missing' in found.value)) return state;
  return { ...state, kept: { ...others, 'work/differences': { value: found.value as VerifyCounts } } };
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
