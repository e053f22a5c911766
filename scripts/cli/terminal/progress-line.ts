import { fractionDone, stageFigures, stageLabel } from '../../../model/results/progress';
import type { JobProgress } from '../../../model/results/results';
import { printable } from './text';

const MAX_BAR_CELLS = 20;
const GAP = '  ';

/** Such as `export  40%  4,000 of 10,000 rows  2,100 rows/s  3 s left`. A bar takes the room that is left in `width`. */
export function progressLine({ step, status }: Pick<JobProgress, 'step' | 'status'>, width = 0): string {
  const [name, fraction] = [printable(stageLabel(step)), fractionDone(step)];
  const figures = [...stageFigures(step), ...(status === 'running' || status === 'completed' ? [] : [status])];
  const room = Math.min(MAX_BAR_CELLS, width - [name, '', ...figures].join(GAP).length);
  // In multiples of 5, so that the bar does not change its length with every digit.
  const cells = step.tasks > 0 && fraction !== undefined ? Math.max(0, room - (room % 5)) : 0;
  const filled = Math.floor((fraction ?? 0) * cells);
  return [name, '█'.repeat(filled) + '░'.repeat(cells - filled), ...figures].filter(Boolean).join(GAP);
}
