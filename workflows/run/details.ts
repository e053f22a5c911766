import type { JobProgress, StepProgress, TableResult } from '../../model/results';
import { plainText } from './markdown';

/** The details are written anew after every task, and the UI shows at most 20 KB. */
const SHOWN_TABLES = 50;
const COUNTS = ['read', 'written', 'rejected', 'expired', 'duplicates'] as const;
const DIFFERENCES = '**The verification found differences.** The query `progress` counts them for each table.';

/** The Markdown that the Temporal UI shows as a workflow's current details. `next` is Markdown already. */
export function currentDetails(progress: JobProgress, next?: string): string {
  const { job, status, step, tables, rowsPerSecond, verified } = progress;
  const hidden = tables.length - SHOWN_TABLES;
  const upcoming = status === 'paused' ? 'Send the update `resume`, or run `cassferry resume`.' : next;
  return [
    status === 'completed'
      ? `**${plainText(job)}** has completed.`
      : `**${plainText(job)}** ${status === 'failed' ? 'has' : 'is'} ${status}. Step: **${step.name}**${extent(step)}.`,
    verified !== undefined && (verified ? 'The verification passed.' : DIFFERENCES),
    rowsPerSecond && `Throttled to ${grouped(rowsPerSecond)} rows a second.`,
    tables.length > 0 && countsTable(tables.slice(0, SHOWN_TABLES)),
    hidden > 0 && `The query \`progress\` has ${grouped(hidden)} more.`,
    tables.some(({ rejected }) => rejected) && '`cassferry rejects` says why rows were rejected.',
    upcoming && `Next: ${upcoming}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

function extent({ tasks, tasksDone, rows, rowsDone }: StepProgress): string {
  const ofTasks = tasks > 0 ? `, ${grouped(tasksDone)} of ${grouped(tasks)} tasks` : '';
  if (rows === undefined) return rowsDone > 0 ? `${ofTasks}, ${grouped(rowsDone)} rows` : ofTasks;
  return `${ofTasks}, ${grouped(rowsDone)} of ${grouped(Math.max(rows, rowsDone))} rows`;
}

function countsTable(tables: readonly TableResult[]): string {
  const cells = (table: TableResult): string[] =>
    COUNTS.map((count) => table[count]).map((value) => (value === undefined ? '' : grouped(value)));
  return [
    ['table', ...COUNTS],
    ['---', ...COUNTS.map(() => '---:')],
    ...tables.map((table) => [plainText(table.name), ...cells(table)]),
  ]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}

function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}
