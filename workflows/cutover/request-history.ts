import { CancellationScope, condition } from '@temporalio/workflow';
import { cqlTable } from '../../model/cql/cql-names';
import { HISTORY_IN_STATUS, type HistoryEntry, type RequestNote, type UpdateRef } from '../../model/cutover/history';
import { type CutoverRequest, type CutoverState, hasStarted } from '../../model/cutover/status';
import { step } from '../run/steps';

const REFUSAL_LENGTH = 300;
/** A cancellation must finish even if there is no worker to run a step. */
const LAST_SAVE_MS = 20_000;

/** Keeps the operators' requests in the status, and copies them to staging. A rollback never waits for that. */
export class RequestHistory {
  #isSaving = false;

  constructor(
    private readonly state: CutoverState,
    private readonly onChange: () => void,
  ) {}

  /** Loads the requests that earlier workflows recorded. */
  open(earlier: readonly HistoryEntry[] = []): void {
    if (this.state.history || earlier.length === 0) return;
    this.state.history = earlier;
    for (const entry of earlier) if (entry.outcome === 'pending') this.#put({ ...entry, outcome: 'unknown' });
  }

  add({ id, kind, phase }: CutoverRequest, note: RequestNote, update: UpdateRef): void {
    if (!hasStarted(this.state)) return;
    const { job, standing: cluster } = this.state;
    const empties = kind === 'rollback' && phase === 'old-only' ? cqlTable(job.to) : undefined;
    const drops = kind === 'approve' && phase === 'retired' ? cqlTable(job.from) : undefined;
    const at = new Date().toISOString();
    this.#put({ id, kind, from: cluster.phase, phase, at, ...note, outcome: 'pending', empties, drops }, update);
  }

  end({ id, outcome, reason }: CutoverRequest): void {
    const entry = this.#find(id);
    const isLong = reason !== undefined && reason.length > REFUSAL_LENGTH;
    if (entry) this.#put({ ...entry, outcome, refusal: isLong ? `${reason.slice(0, REFUSAL_LENGTH)}…` : reason });
  }

  /** Starts saving the unsaved entries. After a failure, the next call retries. */
  save(): void {
    if (this.#isSaving || !this.#firstUnsaved()) return;
    this.#isSaving = true;
    CancellationScope.nonCancellable(() => this.#saveAll()).catch(() => {});
  }

  /** Waits for the saving, at the end of the workflow. */
  async saved(): Promise<void> {
    this.save();
    if (this.#isSaving) await CancellationScope.nonCancellable(() => condition(() => !this.#isSaving, LAST_SAVE_MS));
  }

  async #saveAll(): Promise<void> {
    const { state } = this;
    try {
      for (let entry = this.#firstUnsaved(); entry && state.job; entry = this.#firstUnsaved()) {
        const { by } = await step('recordRequest', { job: state.job, entry, ...state.unsaved?.[entry.id] });
        const now = this.#find(entry.id);
        if (now?.outcome === entry.outcome) delete state.unsaved?.[entry.id];
        state.history = state.history?.map((other) => (other === now ? { ...now, by } : other)) ?? [];
        this.onChange();
      }
    } finally {
      this.#isSaving = false;
    }
  }

  #firstUnsaved(): HistoryEntry | undefined {
    return this.state.history?.find(({ id }) => this.state.unsaved?.[id]);
  }

  #find(id: string): HistoryEntry | undefined {
    return this.state.history?.find((entry) => entry.id === id);
  }

  #put(entry: HistoryEntry, update?: UpdateRef): void {
    const { state } = this;
    const others = (state.history ?? []).filter(({ id }) => id !== entry.id);
    state.history = [...others, entry].sort((a, b) => Date.parse(a.at) - Date.parse(b.at)).slice(-HISTORY_IN_STATUS);
    state.unsaved ??= {};
    state.unsaved[entry.id] ??= { update };
    this.save();
  }
}
