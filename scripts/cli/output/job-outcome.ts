import type { JobOutcome } from '../../../client';
import { JobError } from '../../../model/errors/errors';
import { type JobResult, TABLE_COUNTS, type TableResult } from '../../../model/results/results';
import { verdictOf } from '../../../model/results/verdict';
import { sumOf } from '../../../model/text/counts';
import { EXIT, type Outcome } from '../core/outcome';
import { blocks, printable, table } from '../terminal/text';

const VERIFY_COUNTS = ['missing', 'extra', 'different', 'newer', 'repaired', 'deleted', 'kept'] as const;

export function exitCodeOf(result: JobOutcome): number {
  if (result.error?.type === JobError.name) return EXIT.usage;
  if (result.status !== 'completed') return EXIT.failed;
  if (hasDifferences(result)) return EXIT.differences;
  return result.tables.some(({ rejected }) => rejected) ? EXIT.rejects : EXIT.done;
}

/** How a job ended, as text and for `--json`. `job` is what a command needs to name the job. */
export function jobOutcome(result: JobOutcome, job: string, differences: readonly string[] = []): Outcome {
  const counts = [...tableLines(result.tables), ...differences];
  const exitCode = exitCodeOf(result);
  if (result.status !== 'completed') return { json: result, lines: counts, error: result.error?.message, exitCode };
  const verdict = printable(verdictOf(result, job));
  const ending = `Job ${result.job} completed${result.exportId ? `, with export ${result.exportId}` : ''}.`;
  return { json: { ...result, verdict }, lines: [verdict, '', ...counts, '', ending], exitCode };
}

/** Each table's counts, in the columns that any table has, and then its losses and warnings. */
export function tableLines(tables: readonly TableResult[]): string[] {
  if (tables.length === 0) return [];
  const counts = TABLE_COUNTS.filter((key) => tables.some((one) => one[key] !== undefined));
  const checks = VERIFY_COUNTS.filter((key, index) =>
    tables.some(({ verify }) => (index < 3 ? verify !== undefined : Boolean(verify?.[key]))),
  );
  const rows = tables.map((one) => [
    one.name,
    ...counts.map((key) => one[key]),
    ...checks.map((key) => one.verify?.[key]),
  ]);
  const totals = [...counts, ...checks].map((_, index) => sumOf(rows, (row) => Number(row[index + 1] ?? 0)));
  const notes = tables.flatMap(({ name, losses = [], warnings = [] }) => [
    ...losses.map((loss) => printable(`loss in ${name}: ${loss}`)),
    ...warnings.map((warning) => printable(`warning for ${name}: ${warning}`)),
  ]);
  const all = rows.length > 1 ? [['(all)', ...totals]] : [];
  return blocks(table([['table', ...counts, ...checks], ...rows, ...all]), notes);
}

/** Extra rows do not always count, so `verified` decides. */
function hasDifferences({ verified, tables }: JobResult): boolean {
  if (verified !== undefined) return !verified;
  return tables.some(({ verify }) => verify && verify.missing + verify.extra + verify.different > 0);
}
