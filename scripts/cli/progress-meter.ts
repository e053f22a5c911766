import { count } from '../../model/counts';
import type { JobProgress } from '../../model/results';
import { duration, printable } from './text';

const WINDOW_MS = 15_000;
const MOST_BAR_CELLS = 20;

export interface Reading {
  readonly progress: JobProgress;
  /** From 0 to 1. */
  readonly share: number;
  readonly rowsPerSecond?: number | undefined;
  readonly secondsLeft?: number | undefined;
}

interface Point {
  readonly time: number;
  readonly rows: number;
  readonly share: number;
}

/** Works out the rate and the time left from the recent past of a job's current step. */
export class ProgressMeter {
  #step: string | undefined;
  #points: Point[] = [];

  read(progress: JobProgress, time: number): Reading {
    const { step, status } = progress;
    const now = { time, rows: step.rowsDone, share: shareOf(progress) };
    const last = this.#points.at(-1);
    // Rows fall back when an attempt is lost, and leap when a continued job finds its finished tasks.
    const restarts =
      step.name !== this.#step || status !== 'running' || (last && (now.rows < last.rows || last.rows === 0));
    this.#step = step.name;
    this.#points = restarts ? [now] : [...this.#points.filter((point) => time - point.time <= WINDOW_MS), now];

    const [first = now] = this.#points;
    const seconds = (time - first.time) / 1000;
    if (seconds < 1) return { progress, share: now.share };
    const gained = now.share - first.share;
    return {
      progress,
      share: now.share,
      rowsPerSecond: (now.rows - first.rows) / seconds,
      secondsLeft: gained > 0 ? ((1 - now.share) * seconds) / gained : undefined,
    };
  }
}

export function shareOf({ step: { tasks, tasksDone, rows, rowsDone } }: JobProgress): number {
  if (tasks > 0 && tasksDone >= tasks) return 1;
  // An export's total is an estimate, and says nothing once it has been passed.
  const share = rows && rowsDone <= rows ? rowsDone / rows : tasksDone / Math.max(tasks, 1);
  return Math.min(share, 0.99);
}

/** Such as `export  40%  4,000 of 10,000 rows  2,100 rows/s  3 s left`. A bar takes the room that is left in `width`. */
export function progressLine(reading: Reading, width = 0): string {
  const cells = Math.min(MOST_BAR_CELLS, width - lineWith(reading, 0).length - '  '.length);
  // In steps, so that the bar does not change its length with every digit.
  return lineWith(reading, Math.max(0, cells - (cells % 5)));
}

function lineWith({ progress, share, rowsPerSecond, secondsLeft }: Reading, cells: number): string {
  const { step, status } = progress;
  const filled = Math.floor(share * cells);
  const total = step.rows && step.rowsDone <= step.rows ? ` of ${count(step.rows)}` : '';
  const hasRows = step.rowsDone > 0 || total !== '';
  const measured = [
    `${'█'.repeat(filled)}${'░'.repeat(cells - filled)}`,
    hasRows && `${Math.floor(share * 100)}%`,
    hasRows ? `${count(step.rowsDone)}${total} rows` : `${count(step.tasksDone)} of ${count(step.tasks)} done`,
    rowsPerSecond !== undefined && step.rowsDone > 0 && `${count(rowsPerSecond)} rows/s`,
    secondsLeft !== undefined && share < 1 && `${duration(Math.max(secondsLeft, 1))} left`,
  ];
  return [printable(step.name), ...(step.tasks > 0 ? measured : []), status === 'paused' && 'paused']
    .filter(Boolean)
    .join('  ');
}
