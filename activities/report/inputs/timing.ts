/** Sums up the times of a phase's tasks, in a size that does not grow with their number. */

import { addCounts } from '../../../model/results/results';
import type { TimeSpent } from '../../../model/task/time-sheet';
import { sumOf } from '../../../model/text/counts';

const TIMELINE_BINS = 120;

/** One period of work on a chunk or part. Times are in milliseconds. */
export interface WorkPeriod {
  readonly task: number;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly rows: number;
  /** Whether it finished its task. */
  readonly isLast: boolean;
  readonly spent?: TimeSpent | undefined;
}

/** The timing of one table's finished tasks. */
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
  /** The time during which at least one task ran. */
  readonly activeMs: number;
  readonly rows: number;
  /** One value for each equal interval of the elapsed time. A period's rows are spread evenly over its duration. */
  readonly rowsPerSecond: readonly number[];
  /** A histogram: each bin counts the finished tasks that took more than half of `upToMs`, and at most `upToMs`. */
  readonly durations: readonly { readonly upToMs: number; readonly tasks: number }[];
  readonly spentMs: TimeSpent;
  readonly tables: readonly TableTiming[];
}

interface FinishedTask {
  readonly task: number;
  readonly milliseconds: number;
  readonly rows: number;
}

/** Undefined before any work is recorded. */
export function phaseTiming(
  tables: readonly { readonly name: string; readonly periods: readonly WorkPeriod[] }[],
): PhaseTiming | undefined {
  const periods = tables.flatMap((table) => table.periods).sort((a, b) => a.startedAt - b.startedAt);
  const start = periods[0]?.startedAt;
  if (start === undefined) return undefined;
  const spentMs: TimeSpent = {};
  let [end, activeMs] = [start, 0];
  for (const period of periods) {
    activeMs += Math.max(0, endOf(period) - Math.max(end, period.startedAt));
    end = Math.max(end, endOf(period));
    addCounts(spentMs, period.spent ?? {});
  }
  const finished = tables.map(({ name, periods: own }) => ({ name, tasks: finishedTasks(own) }));
  return {
    startedAt: new Date(start).toISOString(),
    elapsedMs: end - start,
    activeMs,
    rows: sumOf(periods, ({ rows }) => rows),
    rowsPerSecond: timeline(periods, start, (end - start) / TIMELINE_BINS),
    durations: histogram(finished.flatMap(({ tasks }) => tasks)),
    spentMs,
    tables: finished.flatMap(({ name, tasks }) => tableTiming(name, tasks) ?? []),
  };
}

/** A period lasts at least a millisecond, even if the clock was set back or is too coarse. */
function endOf({ startedAt, endedAt }: WorkPeriod): number {
  return Math.max(endedAt, startedAt + 1);
}

function timeline(periods: readonly WorkPeriod[], start: number, binMs: number): number[] {
  const rows = new Array<number>(TIMELINE_BINS).fill(0);
  for (const period of periods) {
    const [from, to] = [(period.startedAt - start) / binMs, (endOf(period) - start) / binMs];
    for (let bin = Math.floor(from); bin < Math.min(to, TIMELINE_BINS); bin++)
      rows[bin] = (rows[bin] ?? 0) + (period.rows * (Math.min(to, bin + 1) - Math.max(from, bin))) / (to - from);
  }
  return rows.map((moved) => Number(((moved * 1000) / binMs).toPrecision(5)));
}

/** The quickest first. */
function finishedTasks(periods: readonly WorkPeriod[]): FinishedTask[] {
  const finished = new Set(periods.filter(({ isLast }) => isLast).map(({ task }) => task));
  const tasks = new Map<number, FinishedTask>();
  for (const period of periods.filter(({ task }) => finished.has(task))) {
    const { task, milliseconds, rows } = tasks.get(period.task) ?? { task: period.task, milliseconds: 0, rows: 0 };
    tasks.set(task, { task, milliseconds: milliseconds + endOf(period) - period.startedAt, rows: rows + period.rows });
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
    const max = tasks.reduce((found, task) => Math.max(found, task[measure]), 0);
    return max === 0 ? 1 : (max * tasks.length) / sumOf(tasks, (task) => task[measure]);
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
