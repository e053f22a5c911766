import { ApplicationFailure, CancelledFailure, TimeoutFailure } from '@temporalio/workflow';
import type { TableResult } from '../../model/results/results';
import type { Direction } from '../../model/workflow/protocol';
import {
  type TaskCounts,
  type TaskSubject,
  THROTTLED_STEPS,
  taskKey,
  validCounts,
} from '../../model/workflow/task-counts';

export interface UnfinishedTask extends TaskCounts {
  readonly step: string;
  readonly subject: TaskSubject;
}

/** The tasks of the current stage that have started and not finished, with their last reported counts. */
class RunningTasks {
  /** Which rate limit applies to the stage's tasks. */
  direction: Direction | undefined;
  readonly #running = new Map<string, UnfinishedTask>();
  /** Those that failed or were cancelled. What they wrote stays in the target. */
  readonly #stopped = new Map<string, UnfinishedTask>();

  async track<T>(step: string, subject: TaskSubject, activity: Promise<T>): Promise<T> {
    const task = taskKey(step, subject);
    const started = { task, step, subject, rows: 0 };
    this.direction = THROTTLED_STEPS[step] ?? this.direction;
    this.#stopped.delete(task);
    this.#running.set(task, started);
    try {
      return await activity;
    } catch (error) {
      const last = merged(this.#running.get(task) ?? started, lastCountsIn(error));
      if (last.rows > 0) this.#stopped.set(task, { ...last, paused: false });
      throw error;
    } finally {
      this.#running.delete(task);
    }
  }

  /** Counts of a task that has ended since are ignored, so none is counted twice. */
  update(reported: readonly TaskCounts[]): void {
    for (const counts of reported) {
      const known = this.#running.get(counts.task);
      if (known) this.#running.set(counts.task, merged(known, counts));
    }
  }

  /** `reported` is used for this call only, since a query must change nothing. */
  list(reported: readonly TaskCounts[] = []): UnfinishedTask[] {
    const latest = new Map(reported.map((counts) => [counts.task, counts]));
    const running = [...this.#running.values()].map((known) => merged(known, latest.get(known.task)));
    return [...running, ...this.#stopped.values()];
  }

  startStage(): void {
    this.direction = undefined;
    this.#stopped.clear();
  }
}

/** Each workflow has its own copy of a module. */
export const runningTasks = new RunningTasks();

/** The tables with the rows of unfinished tasks. A job that has ended keeps nothing of an unfinished chunk. */
export function tablesWith(tables: TableResult[], tasks: readonly UnfinishedTask[], isOpen: boolean): TableResult[] {
  const changed = new Map<string | undefined, { read: number; written: number }>();
  for (const { step, subject, rows, written = rows } of tasks.filter(({ rows }) => rows > 0)) {
    const more = changed.get(subject.table?.name) ?? { read: 0, written: 0 };
    if (step === 'importPart') more.written += written;
    // A task may count rows before its filter.
    if (step === 'exportChunk' && isOpen && subject.table?.filter === undefined) more.read += rows;
    changed.set(subject.table?.name, more);
  }
  if (changed.size === 0) return tables;
  return tables.map((table) => {
    const { read = 0, written = 0 } = changed.get(table.name) ?? {};
    return { ...table, read: table.read + read, ...(written > 0 && { written: (table.written ?? 0) + written }) };
  });
}

function merged(known: UnfinishedTask, counts: TaskCounts | undefined): UnfinishedTask {
  if (!counts) return known;
  const { rows, written } = counts.rows >= known.rows ? counts : known;
  return { ...known, rows, written, paused: counts.paused === true };
}

function lastCountsIn(error: unknown): TaskCounts | undefined {
  const cause = error instanceof Error ? error.cause : undefined;
  if (cause instanceof TimeoutFailure) return validCounts([cause.lastHeartbeatDetails])[0];
  return cause instanceof CancelledFailure || cause instanceof ApplicationFailure
    ? validCounts(cause.details)[0]
    : undefined;
}
