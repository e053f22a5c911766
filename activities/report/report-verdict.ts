import { summaryOf, verdictOf } from '../../model/results/verdict';
import { count, counted } from '../../model/text/counts';
import type { Report, TableReport } from './report';

type Figures = Pick<Report, 'job' | 'state' | 'tables'>;

/** The verdict that `run` would print, going by what is in staging. `job` names the job in suggested commands. */
export function reportVerdict(figures: Figures, job: string): string {
  const unfinished = unfinishedWork(figures);
  if (unfinished) return `${unfinished} Run \`cassferry status ${figures.job}\` to see whether it is still running.`;
  const { state, tables } = figures;
  return state === 'analysed' ? ANALYSED : verdictOf({ tables, verified: verifiedOf(tables) }, job);
}

/** A cutover repairs by itself, so the only command to suggest is its status. */
export function cutoverVerdict(figures: Figures, emptiedAt: string | undefined): string {
  const { job, state, tables } = figures;
  const summary = (): string => summaryOf({ tables: tables.map(asLastVerified), verified: verifiedOf(tables) });
  const outcome = emptiedAt
    ? `The rollback of ${emptiedAt} emptied the new table, so this backfill is no longer in it.`
    : (unfinishedWork(figures) ?? (state === 'analysed' ? ANALYSED : summary()));
  return `${outcome} Run \`cassferry cutover status ${job}\` for the phase and its gates.`;
}

/** A cutover verifies against the old table, where rows that the backfill rejected may since have been corrected. */
export function asLastVerified(table: TableReport): TableReport {
  return table.verify ? { ...table, rejected: undefined, duplicates: undefined } : table;
}

const ANALYSED = 'The job has been analysed, and has moved no rows.';

function unfinishedWork({ state, tables }: Figures): string | undefined {
  const isWaiting = ({ to, written }: TableReport): boolean =>
    state === 'import unfinished' && to !== undefined && written === undefined;
  const open = tables.filter((table) => table.progress !== undefined || isWaiting(table)).length;
  if (state !== 'export unfinished' && open === 0) return undefined;
  const [phase, tasks] = state === 'export unfinished' ? ['export', 'chunks'] : ['import', 'parts'];
  const done = `${count(tables.length - open)} of ${counted(tables.length, 'table')}`;
  return `The ${phase} is unfinished, with ${done} done. The counts are those of finished ${tasks}.`;
}

/** A verification that has finished only some tables can have failed, but cannot have passed. */
function verifiedOf(tables: readonly TableReport[]): boolean | undefined {
  const checks = tables.flatMap(({ to, verified }) => (to === undefined && verified === undefined ? [] : [verified]));
  return checks.includes(false) ? false : (checks.length > 0 && checks.every(Boolean)) || undefined;
}
