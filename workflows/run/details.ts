import { existingExportSentence, stageFigures, stageLabel } from '../../model/results/progress';
import { isOpen, type JobProgress, TABLE_COUNTS, type TableResult } from '../../model/results/results';
import { count, counted } from '../../model/text/counts';
import { paragraphs, plainText } from './markdown';

/** The details are rewritten after every task, and the UI shows at most 20 KB. */
const SHOWN_TABLES = 50;
const SHOWN_NOTES = 5;

/** What the details hold beside the progress. */
interface ExtraDetails {
  /** Markdown: what comes after the current stage. */
  readonly next?: string | undefined;
  /** Markdown that stays whatever the job's status. */
  readonly section?: string | undefined;
  readonly failure?: string | undefined;
  readonly warning?: string | undefined;
  /** When the running tasks last reported, in milliseconds since 1970. */
  readonly countedAt?: number | undefined;
}

/** The Markdown that the Temporal UI shows as a workflow's current details. */
export function currentDetails(
  progress: JobProgress,
  { next, section, failure, warning, countedAt }: ExtraDetails = {},
): string {
  const { status, tables, rowsPerSecond, verdict, pausedTasks, existingExport } = progress;
  const hidden = tables.length - SHOWN_TABLES;
  const upcoming = status === 'paused' && !pausedTasks ? 'Send the update `resume`, or run `cassferry resume`.' : next;
  return paragraphs([
    verdict && withCommands(verdict),
    headline(progress),
    warning && `**Warning:** ${plainText(warning, 500)}`,
    failure && plainText(failure, 1000),
    existingExport && plainText(existingExportSentence(existingExport, Date.now()), 300),
    pausedTasks &&
      `**${counted(pausedTasks, 'task')} paused in Temporal.** Use Unpause under Pending Activities, or run \`cassferry resume\`.`,
    isOpen(status) && rowsPerSecond && `Throttled to ${counted(rowsPerSecond, 'row')} per second.`,
    tables.slice(0, SHOWN_TABLES).map(countsLine).join('\n'),
    hidden > 0 && `The query \`progress\` has ${count(hidden)} more.`,
    isOpen(status) &&
      countedAt &&
      `Counted at ${new Date(countedAt).toISOString().slice(11, 19)} UTC. Refresh for newer figures.`,
    !verdict && tables.some(({ rejected }) => rejected) && '`cassferry rejects` says why rows were rejected.',
    verdict && notesOf(tables),
    upcoming && `**Next:** ${upcoming}`,
    section,
  ]);
}

function headline({ job, status, step }: JobProgress): string {
  const subject = `**${plainText(job)}**`;
  if (status === 'completed') return `${subject} has completed.`;
  const tasks = step.tasks > 0 ? [`${count(step.tasksDone)} of ${counted(step.tasks, 'task')}`] : [];
  const figures = stageFigures(step).filter((figure) => !figure.endsWith(' done'));
  const extent = [`**${stageLabel(step)}**`, ...tasks, ...figures].join(', ');
  return `${subject} ${status === 'failed' ? 'has' : 'is'} ${status}. Stage: ${extent}.`;
}

/** A sentence whose commands are in backticks already. Any other backtick is a user's. */
function withCommands(sentence: string): string {
  return sentence
    .split(/(`cassferry [^`]*`)/)
    .map((piece, index) => (index % 2 === 0 ? plainText(piece, 1000) : piece))
    .join('');
}

/** A list item, since the UI draws a table with no space between its columns. */
function countsLine(table: TableResult): string {
  const counts = TABLE_COUNTS.flatMap((name) => {
    const value = table[name];
    const isShown = value !== undefined && (value > 0 || name === 'read' || name === 'written');
    return isShown ? `${count(value)} ${name}` : [];
  });
  const found = (['missing', 'different', 'extra', 'newer'] as const).flatMap((name) =>
    table.verify?.[name] ? `${count(table.verify[name])} ${name}` : [],
  );
  return `- ${plainText(table.name)}: ${[...counts, ...found].join(', ')}`;
}

function notesOf(tables: readonly TableResult[]): string {
  const notes = tables.flatMap(({ name, losses = [], warnings = [] }) => [
    ...losses.map((loss) => `Loss in ${name}: ${loss}`),
    ...warnings.map((warning) => `Warning for ${name}: ${warning}`),
  ]);
  const more = notes.length > SHOWN_NOTES && `The workflow's result has ${count(notes.length - SHOWN_NOTES)} more.`;
  return paragraphs([...notes.slice(0, SHOWN_NOTES).map((note) => plainText(note, 400)), more]);
}
