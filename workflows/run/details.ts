import { count, counted } from '../../model/counts';
import { type JobProgress, type StepProgress, TABLE_COUNTS, type TableResult } from '../../model/results';
import { plainText } from './markdown';

/** The details are written anew after every task, and the UI shows at most 20 KB. */
const SHOWN_TABLES = 50;
const DIFFERENCES = '**The verification found differences.** The query `progress` counts them for each table.';

/** The Markdown that the Temporal UI shows as a workflow's current details. `next` is Markdown already. */
export function currentDetails(progress: JobProgress, next?: string, failure?: string): string {
  const { job, status, step, tables, rowsPerSecond, verified } = progress;
  const hidden = tables.length - SHOWN_TABLES;
  const upcoming = status === 'paused' ? 'Send the update `resume`, or run `cassferry resume`.' : next;
  return [
    status === 'completed'
      ? `**${plainText(job)}** has completed.`
      : `**${plainText(job)}** ${status === 'failed' ? 'has' : 'is'} ${status}. Step: **${step.name}**${extent(step)}.`,
    failure && plainText(failure, 1000),
    verified !== undefined && (verified ? 'The verification passed.' : DIFFERENCES),
    rowsPerSecond && `Throttled to ${counted(rowsPerSecond, 'row')} a second.`,
    tables.slice(0, SHOWN_TABLES).map(countsLine).join('\n'),
    hidden > 0 && `The query \`progress\` has ${count(hidden)} more.`,
    tables.some(({ rejected }) => rejected) && '`cassferry rejects` says why rows were rejected.',
    upcoming && `**Next:** ${upcoming}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

function extent({ tasks, tasksDone, rows, rowsDone }: StepProgress): string {
  const ofTasks = tasks > 0 ? `, ${count(tasksDone)} of ${counted(tasks, 'task')}` : '';
  if (rows === undefined) return rowsDone > 0 ? `${ofTasks}, ${counted(rowsDone, 'row')}` : ofTasks;
  return `${ofTasks}, ${count(rowsDone)} of ${counted(Math.max(rows, rowsDone), 'row')}`;
}

/** An item of a list, since the UI draws a table with no space between its columns. */
function countsLine(table: TableResult): string {
  const counts = TABLE_COUNTS.flatMap((name) => {
    const value = table[name];
    const isShown = value !== undefined && (value > 0 || name === 'read' || name === 'written');
    return isShown ? `${count(value)} ${name}` : [];
  });
  return `- ${plainText(table.name)}: ${counts.join(', ')}`;
}
