/** The progress and the speed of a stage, for both the terminal and the Temporal UI. */
import { age, count, duration } from '../text/counts';
import type { ExistingExport, JobProgress, StepProgress } from './results';

const WINDOW_MS = 15_000;
/** Thousands of tasks may end within the window. */
const MIN_GAP_MS = 250;

type Speed = Pick<StepProgress, 'rowsPerSecond' | 'secondsLeft'>;

interface Point {
  readonly time: number;
  readonly rows: number;
  readonly fraction: number;
}

/** Computes the rate and the time left from the recent progress of a job's current stage. */
export class ProgressMeter {
  #conditions: string | undefined;
  #points: Point[] = [];

  add(progress: JobProgress, time: number): void {
    const { step, status } = progress;
    const now = { time, rows: step.rowsDone, fraction: fractionDone(step) ?? step.tasksDone / Math.max(step.tasks, 1) };
    const last = this.#points.at(-1);
    // The count jumps from 0 when a continued job finds its finished tasks.
    const restarts = !last || conditionsOf(progress) !== this.#conditions || status !== 'running' || isStart(last);
    this.#conditions = conditionsOf(progress);
    if (restarts) this.#points = [now];
    else if (time - last.time >= MIN_GAP_MS)
      this.#points = [...this.#points.filter((point) => point === last || time - point.time <= WINDOW_MS), now];
  }

  /** Nothing is known at first, nor after a pause or a new rate limit. */
  speed(progress: JobProgress): Speed {
    const [first, last] = [this.#points[0], this.#points.at(-1)];
    if (!first || !last || conditionsOf(progress) !== this.#conditions || last.time - first.time < 1000) return {};
    const [seconds, gained] = [(last.time - first.time) / 1000, last.fraction - first.fraction];
    const rate = (last.rows - first.rows) / seconds;
    return {
      rowsPerSecond: last.rows > 0 ? Math.round(rate * 10) / 10 : undefined,
      secondsLeft: gained > 0 ? Math.ceil(((1 - last.fraction) * seconds) / gained) : undefined,
    };
  }
}

const isStart = ({ rows, fraction }: Point): boolean => rows === 0 && fraction === 0;

function conditionsOf({ step, status }: JobProgress): string {
  return [step.number, step.name, step.maxRowsPerSecond, fractionDone(step) === undefined, status].join();
}

export const isFinished = ({ tasks, tasksDone }: StepProgress): boolean => tasks > 0 && tasksDone >= tasks;

/** From 0 to 1. Undefined once an export has passed its estimate: the fraction of its tasks could be lower. */
export function fractionDone(step: StepProgress): number | undefined {
  const { tasks, tasksDone, rows, rowsDone } = step;
  if (isFinished(step)) return 1;
  if (!rows) return tasksDone / Math.max(tasks, 1);
  return rowsDone <= rows ? Math.min(rowsDone / rows, 0.99) : undefined;
}

/** Scripts read a stage's name in JSON, so these keep the spelling of 0.1.0 there. */
const STAGE_LABELS: Readonly<Record<string, string>> = {
  'seal export': 'finalize export',
  'seal transform': 'finalize transform',
  'judge keys': 'check keys',
  'sum up': 'summarize',
  'read what is done': 'load saved progress',
};

export const stageLabel = ({ name }: StepProgress): string => STAGE_LABELS[name] ?? name;

/** Such as `40%`, `4,000 of 10,000 rows`, `2,100 rows/s`, `limit 2,500/s` and `3 s left`. */
export function stageFigures(step: StepProgress): string[] {
  const { tasks, tasksDone, rows, rowsDone, rowsPerSecond, maxRowsPerSecond, secondsLeft } = step;
  if (tasks === 0) return [];
  const [fraction, isOpen] = [fractionDone(step), !isFinished(step)];
  const total = rows && (isOpen ? rowsDone <= rows : rowsDone === rows) ? ` of ${count(rows)}` : '';
  const hasRows = rowsDone > 0 || total !== '';
  return [
    hasRows && fraction !== undefined && `${Math.floor(fraction * 100)}%`,
    hasRows && `${count(rowsDone)}${total} ${total || rowsDone !== 1 ? 'rows' : 'row'}`,
    (!hasRows || fraction === undefined) && `${count(tasksDone)} of ${count(tasks)} done`,
    isOpen && rowsPerSecond !== undefined && `${count(rowsPerSecond)} rows/s`,
    isOpen && maxRowsPerSecond !== undefined && `limit ${count(maxRowsPerSecond)}/s`,
    isOpen && secondsLeft !== undefined && `${duration(Math.max(secondsLeft, 1))} left`,
  ].filter((figure) => figure !== false);
}

export function existingExportSentence({ exportId, time }: ExistingExport, now: number): string {
  return `Using export ${exportId}, which was started ${age(time, now)}.`;
}
