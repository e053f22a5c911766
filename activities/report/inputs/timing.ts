/** Sums up the times of a phase's tasks, in a size that does not grow with their number. */
import { addCounts } from '../../../model/results/results';
import type { TimeSpent } from '../../../model/task/time-sheet';

const TIMELINE_BINS = 120;

/** A stretch of work on one chunk or part. Times are milliseconds. */
export interface WorkPeriod {
  readonly task: number;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly rows: number;
  /** Whether it finished its task. */
  readonly isLast: boolean;
  readonly spent?: TimeSpent | undefined;
}

/** Of one table's finished tasks. */
export interface TableTiming {
  readonly name: string;
  readonly tasks: number;
  readonly medianMs: number;
  readonly slowestMs: number;
  readonly slowestTask: number;
  /** The slowest task's time, and the largest task's rows, over the mean. 1 is even. */
  readonly timeSkew: number;
  readonly rowSkew: number;
}

export interface PhaseTiming {
  readonly startedAt: string;
  readonly elapsedMs: number;
  /** While at least one task ran. */
  readonly activeMs: number;
  readonly rows: number;
  /** For equal stretches of the elapsed time. A stint's rows are spread evenly over its time. */
  readonly rowsPerSecond: readonly number[];
  /** The finished tasks that took more than half of `upToMs`, and at most that. */
  readonly durations: readonly { readonly upToMs: number; readonly tasks: number }[];
  readonly spentMs: TimeSpent;
  readonly tables: readonly TableTiming[];
}

interface FinishedTask {
  readonly task: number;
  readonly milliseconds: number;
  readonly rows: number;
}

export function sumOf<T>(items: readonly T[], value: (item: T) => number): number {
  return items.reduce((sum, item) => sum + value(item), 0);
}

/** Undefined before any work is recorded. */
export function phaseTiming(
  tables: readonly { readonly name: string; readonly stints: readonly WorkPeriod[] }[],
): PhaseTiming | undefined {
  const stints = tables.flatMap((table) => table.stints).sort((a, b) => a.startedAt - b.startedAt);
  const start = stints[0]?.startedAt;
  if (start === undefined) return undefined;
  const spentMs: TimeSpent = {};
  let [end, activeMs] = [start, 0];
  for (const stint of stints) {
    activeMs += Math.max(0, endOf(stint) - Math.max(end, stint.startedAt));
    end = Math.max(end, endOf(stint));
    addCounts(spentMs, stint.spent ?? {});
  }
  const finished = tables.map(({ name, stints: own }) => ({ name, tasks: finishedTasks(own) }));
  return {
    startedAt: new Date(start).toISOString(),
    elapsedMs: end - start,
    activeMs,
    rows: sumOf(stints, ({ rows }) => rows),
    rowsPerSecond: timeline(stints, start, (end - start) / TIMELINE_BINS),
    durations: histogram(finished.flatMap(({ tasks }) => tasks)),
    spentMs,
    tables: finished.flatMap(({ name, tasks }) => tableTiming(name, tasks) ?? []),
  };
}

/** A clock that was set back, or one too coarse to see the work, still leaves it a millisecond. */
function endOf({ startedAt, endedAt }: WorkPeriod): number {
  return Math.max(endedAt, startedAt + 1);
}

function timeline(stints: readonly WorkPeriod[], start: number, binMs: number): number[] {
  const rows = new Array<number>(TIMELINE_BINS).fill(0);
  for (const stint of stints) {
    const [from, to] = [(stint.startedAt - start) / binMs, (endOf(stint) - start) / binMs];
    for (let bin = Math.floor(from); bin < Math.min(to, TIMELINE_BINS); bin++)
      rows[bin] = (rows[bin] ?? 0) + (stint.rows * (Math.min(to, bin + 1) - Math.max(from, bin))) / (to - from);
  }
  return rows.map((moved) => Number(((moved * 1000) / binMs).toPrecision(5)));
}

/** The quickest first. */
function finishedTasks(stints: readonly WorkPeriod[]): FinishedTask[] {
  const finished = new Set(stints.filter(({ isLast }) => isLast).map(({ task }) => task));
  const tasks = new Map<number, FinishedTask>();
  for (const stint of stints.filter(({ task }) => finished.has(task))) {
    const { task, milliseconds, rows } = tasks.get(stint.task) ?? { task: stint.task, milliseconds: 0, rows: 0 };
    tasks.set(task, { task, milliseconds: milliseconds + endOf(stint) - stint.startedAt, rows: rows + stint.rows });
  }
  return [...tasks.values()].sort((a, b) => a.milliseconds - b.milliseconds);
}

function histogram(tasks: readonly FinishedTask[]): PhaseTiming['durations'] {
  const counts: (number | undefined)[] = [];
  for (const { milliseconds } of tasks) {
    const power = Math.ceil(Math.log2(milliseconds));
    counts[power] = (counts[power] ?? 0) + 1;
  }
  const bins = Array.from(counts, (count = 0, power) => ({ upToMs: 2 ** power, tasks: count }));
  return bins.slice(bins.findIndex((bin) => bin.tasks > 0));
}

function tableTiming(name: string, tasks: readonly FinishedTask[]): TableTiming | undefined {
  const [median, slowest] = [tasks[(tasks.length - 1) >> 1], tasks.at(-1)];
  if (!median || !slowest) return undefined;
  const skew = (measure: 'milliseconds' | 'rows'): number => {
    const most = tasks.reduce((found, task) => Math.max(found, task[measure]), 0);
    return most === 0 ? 1 : (most * tasks.length) / sumOf(tasks, (task) => task[measure]);
  };
  return {
    name,
    tasks: tasks.length,
    medianMs: median.milliseconds,
    slowestMs: slowest.milliseconds,
    slowestTask: slowest.task,
    timeSkew: skew('milliseconds'),
    rowSkew: skew('rows'),
  };
}
