import { allHandlersFinished, condition, makeContinueAsNewFunc, upsertMemo, workflowInfo } from '@temporalio/workflow';
import type { JobResult, JobStatus } from '../../model/results/results';
import type { JobMemo, Tuning } from '../../model/workflow/protocol';
import { ProgressView } from './progress-view';
import type { RunState } from './run-state';
import type { CursorKey, MapResults, SavedKey, SavedValues } from './saved-values';
import { runTaskPool } from './task-pool';

/** A step of the narrative that is made of many tasks. */
interface TaskStage<Item, Key = CursorKey> {
  readonly key: Key;
  /** A few words for people. */
  readonly name: string;
  readonly items: readonly Item[];
  /** How many tasks an item has, such as a table's chunks. By default one. */
  readonly tasksOf?: (item: Item) => number;
  /** The rows of all tasks together, where that is known or estimated. */
  readonly rows?: number | undefined;
  /** It is asked before each launch, so tuning can change it. */
  concurrency(): number;
}

/**
 * A job's progress through its narrative. After continue-as-new the narrative runs again from its top, and `once`,
 * `forEach` and `map` skip what is done. So they are called one at a time, never from a task, and whatever changes
 * the state belongs inside one of them.
 */
export class JobRun {
  readonly state: RunState;
  readonly view: ProgressView;
  /** Hears of each `retune`. */
  onRetune: (() => void) | undefined;
  /** Continuing before any work would never end. */
  #hasWorked = false;

  constructor(state: RunState) {
    this.state = state;
    this.view = new ProgressView(state);
  }

  get memo(): JobMemo {
    return workflowInfo().memo ?? {};
  }

  /** Does the work once in the job's life, and gives its result ever after. `name` shows it as the current step. */
  async once<Key extends SavedKey>(
    key: Key,
    work: () => Promise<SavedValues[Key]>,
    name?: string,
  ): Promise<SavedValues[Key]> {
    const saved = this.state.kept[key];
    if (saved) return saved.value;
    if (name !== undefined) this.view.startStage(name, 0);
    await this.#awaitTurn();
    this.#hasWorked = true;
    const value = await work();
    this.#save(key, value);
    this.view.show();
    return value;
  }

  /** Runs each task of each item once, in a bounded window. A task may give the number of rows that it moved. */
  async forEach<Item>(batch: TaskStage<Item>, work: (item: Item, task: number) => Promise<unknown>): Promise<void> {
    const { items, tasksOf = () => 1 } = batch;
    const total = items.reduce((sum, item) => sum + tasksOf(item), 0);
    // One number is cursor enough: the window launches in order, and is empty whenever the run continues as new.
    const cursor = this.variable(batch.key, { done: 0 });
    if (cursor.done === 0 && total > 0) this.view.startStage(batch.name, total, batch.rows);
    const finish = async (item: Item, task: number): Promise<void> => {
      this.#hasWorked = true;
      const rows = await work(item, task);
      this.state.step.tasksDone = ++cursor.done;
      if (typeof rows === 'number') this.state.step.rowsDone += rows;
      this.view.advance();
    };
    function* remaining(skip: number): Iterable<() => Promise<void>> {
      for (const item of items) {
        const tasks = tasksOf(item);
        for (let task = Math.max(0, skip); task < tasks; task++) yield () => finish(item, task);
        skip -= tasks;
      }
    }
    while (cursor.done < total) {
      await this.#awaitTurn();
      await runTaskPool(remaining(cursor.done), {
        size: () => (this.memo.paused ? 0 : batch.concurrency()),
        isClosed: () => this.#mustContinue,
      });
    }
  }

  /** `forEach` with one task for each item, whose small result is kept and given back beside the item. */
  async map<Item, Key extends keyof MapResults>(
    batch: Omit<TaskStage<Item, Key>, 'tasksOf'>,
    work: (item: Item) => Promise<MapResults[Key]>,
  ): Promise<[Item, MapResults[Key]][]> {
    const key: keyof MapResults = batch.key;
    const results = this.variable(`${key}/results`, []) as MapResults[Key][];
    await this.forEach({ ...batch, items: [...batch.items.entries()] }, async ([index, item]) => {
      results[index] = await work(item);
    });
    return batch.items.map((item, index) => [item, results[index] as MapResults[Key]]);
  }

  /** An object of JSON values whose changes outlive continue-as-new. */
  variable<Key extends SavedKey>(key: Key, initial: SavedValues[Key] & object): SavedValues[Key] {
    return this.state.kept[key]?.value ?? this.#save(key, initial);
  }

  /** Makes the steps whose keys start like this run again. */
  forget(keyPrefix: string): void {
    for (const key of Object.keys(this.state.kept) as SavedKey[])
      if (key.startsWith(keyPrefix)) delete this.state.kept[key];
  }

  /** For a narrative that waits: continues as new where the history has grown long. */
  async continueIfLong(): Promise<void> {
    this.#hasWorked = true;
    if (this.#mustContinue) await this.#awaitTurn();
  }

  /** Says, in Markdown, what comes after the current stage. */
  showNext(next: string | undefined): void {
    this.view.next = next;
    this.view.show();
  }

  /** Shows Markdown that stays in the details when the job is paused, has failed or is cancelled. */
  showSection(section: string | undefined): void {
    this.view.section = section;
    this.view.show();
  }

  /** Tells clients and running activities. A value that has not changed adds nothing to the history. */
  updateMemo(changes: JobMemo): void {
    const known: Record<string, unknown> = { ...this.memo };
    const changed = Object.entries(changes).filter(
      ([key, value]) => JSON.stringify(value) !== JSON.stringify(known[key]),
    );
    if (changed.length > 0) upsertMemo(Object.fromEntries(changed));
    this.view.show();
  }

  retune(tuning: Tuning): void {
    this.state.tuning = tuning;
    this.updateMemo({ tuning: tuning.digest ?? '' });
    this.onRetune?.();
  }

  result(status: JobStatus): JobResult {
    return this.view.result(status);
  }

  #save<Key extends SavedKey>(key: Key, value: SavedValues[Key]): SavedValues[Key] {
    Object.assign(this.state.kept, { [key]: { value } });
    return value;
  }

  get #mustContinue(): boolean {
    return this.#hasWorked && workflowInfo().continueAsNewSuggested;
  }

  /** Waits out a pause, and continues as new where the history has grown long. */
  async #awaitTurn(): Promise<void> {
    await condition(() => !this.memo.paused || this.#mustContinue);
    if (!this.#mustContinue) return;
    await condition(allHandlersFinished);
    // The checked job is in the state, so the document need not travel twice.
    await makeContinueAsNewFunc({ memo: { ...this.memo } })({ name: this.state.name }, this.state);
  }
}
