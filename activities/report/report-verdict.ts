import { count, counted } from '../../model/counts';
import { verdictOf } from '../../model/verdict';
import type { Report } from './build-report';

/** The verdict that `run` would print, as far as staging shows the run to have come. */
export function reportVerdict({ state, tables }: Pick<Report, 'state' | 'tables'>, job: string): string {
  if (state === 'analysed') return `The job has been analysed, and has moved no rows.`;
  const unfinished = tables.filter(({ progress }) => progress !== undefined);
  if (state === 'export unfinished' || unfinished.length > 0) {
    const [phase, tasks] = state === 'export unfinished' ? ['export', 'chunks'] : ['import', 'parts'];
    return (
      `The ${phase} is unfinished, with ${count(tables.length - unfinished.length)} of ${counted(tables.length, 'table')} done. ` +
      `The counts are those of finished ${tasks}. Run \`cassferry status ${job.split(' --')[0]}\` to see whether it still runs.`
    );
  }
  const checks = tables
    .filter(({ to, verified }) => to !== undefined || verified !== undefined)
    .map(({ verified }) => verified);
  // A verification that has ended for only some tables can fail, but not pass.
  const verified = checks.includes(false) ? false : (checks.length > 0 && checks.every(Boolean)) || undefined;
  return verdictOf({ tables, verified }, job);
}
