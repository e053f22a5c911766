import { allHandlersFinished, condition, makeContinueAsNewFunc, upsertMemo, workflowInfo } from '@temporalio/workflow';
import { sumOf } from '../../model/text/counts';
import type { JobMemo, Tuning } from '../../model/workflow/protocol';
import { ProgressView } from './progress-view';
import type { RunState } from './run-state';
import type { CursorKey, MapResults, SavedKey, SavedValues } from './saved-values';
import { runTaskPool } from './task-pool';

/** A stage of a workflow that consists of many tasks. */
interface TaskStage<Item, Key = CursorKey> {
  readonly key: Key;
  /** Shown in the progress. */
  readonly name: string;
  readonly items: readonly Item[];
  /** How many tasks an item has, such as a table's chunks. By default one. */
  readonly tasksOf?: (item: Item) => number;
  /** The rows of all tasks together, where that is known or estimated. */
  readonly rows?: number | undefined;
  /** Called before each task starts, so that `retune` can change it. */
  concurrency(): number;
}

/**
 * One run of a job's workflow. After continue-as-new the workflow runs again from the top, and `once`, `forEach` and
 * `map` skip what is done. So call them one at a time, never from a task, and change the state only inside one of them.
 */
export class JobRun {
  readonly view: ProgressView;
  /** Called after each `retune`. */
  onRetune: (() => void) | undefined;
  /** A run that continued as new before doing any work would loop for ever. */
  #hasWorked = false;

  constructor(readonly state: RunState) {
    this.view = new ProgressView(state);
  }

  get memo(): JobMemo {
    return workflowInfo().memo ?? {};
  }

  /** Does the work once, and returns the saved result on later calls. `name` shows it as the current stage. */
  async once<Key extends SavedKey>(
    key: Key,
    work: () => Promise<SavedValues[Key]>,
    name?: string,
  ): Promise<SavedValues[Key]> {
    const saved = this.state.kept[key];
    if (saved) return saved.value;
    if (name !== undefined) this.view.startStage(name, 0);
    await this.#pauseOrContinueAsNew();
    this.#hasWorked = true;
    const value = await work();
    this.#save(key, value);
    this.view.show();
    return value;
  }

  /** Runs each task of each item once, with limited concurrency. A task may return the number of rows that it moved. */
  async forEach<Item>(stage: TaskStage<Item>, work: (item: Item, task: number) => Promise<unknown>): Promise<void> {
    const { items, tasksOf = () => 1 } = stage;
    const total = sumOf(items, tasksOf);
    // One number is enough: tasks start in order, and none is running when the workflow continues as new.
    const cursor = this.variable(stage.key, { done: 0 });
    if (cursor.done === 0 && total > 0) this.view.startStage(stage.name, total, stage.rows);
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
      await this.#pauseOrContinueAsNew();
      await runTaskPool(remaining(cursor.done), {
        size: () => (this.memo.paused ? 0 : stage.concurrency()),
        isClosed: () => this.#mustContinue,
      });
    }
  }

  /** `forEach` with one task for each item, whose small result is saved and returned with the item. */
  async map<Item, Key extends keyof MapResults>(
    stage: Omit<TaskStage<Item, Key>, 'tasksOf'>,
    work: (item: Item) => Promise<MapResults[Key]>,
  ): Promise<[Item, MapResults[Key]][]> {
    const key: keyof MapResults = stage.key;
    const results = this.variable(`${key}/results`, []) as MapResults[Key][];
    await this.forEach({ ...stage, items: [...stage.items.entries()] }, async ([index, item]) => {
      results[index] = await work(item);
    });
    return stage.items.map((item, index) => [item, results[index] as MapResults[Key]]);
  }

  /** An object of JSON values whose changes survive continue-as-new. */
  variable<Key extends SavedKey>(key: Key, initial: SavedValues[Key] & object): SavedValues[Key] {
    return this.state.kept[key]?.value ?? this.#save(key, initial);
  }

  /** Makes the work whose keys have this prefix run again. */
  forget(keyPrefix: string): void {
    for (const key of Object.keys(this.state.kept) as SavedKey[])
      if (key.startsWith(keyPrefix)) delete this.state.kept[key];
  }

  /** For a polling loop: continues as new if the history has grown long. */
  async continueIfLong(): Promise<void> {
    this.#hasWorked = true;
    if (this.#mustContinue) await this.#pauseOrContinueAsNew();
  }

  /** Shows in the UI, as Markdown, what comes after the current stage. */
  showNext(next: string | undefined): void {
    this.view.next = next;
    this.view.show();
  }

  /** Clients and running activities read the memo. A value that has not changed adds nothing to the history. */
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

  #save<Key extends SavedKey>(key: Key, value: SavedValues[Key]): SavedValues[Key] {
    Object.assign(this.state.kept, { [key]: { value } });
    return value;
  }

  get #mustContinue(): boolean {
    return this.#hasWorked && workflowInfo().continueAsNewSuggested;
  }

  /** Waits while the job is paused, and continues as new if the history has grown long. */
  async #pauseOrContinueAsNew(): Promise<void> {
    await condition(() => !this.memo.paused || this.#mustContinue);
    if (!this.#mustContinue) return;
    await condition(allHandlersFinished);
    // The checked job is in the state, so the document is not sent again.
    await makeContinueAsNewFunc({ memo: { ...this.memo } })({ name: this.state.name }, this.state);
  }
}
