import type { JobOutcome } from '../../client';
import { JobError } from '../../model/errors';
import type { JobResult, TableResult } from '../../model/results';
import { EXIT, type Outcome } from './command';
import { counted, printable, shellWord, table } from './text';

const COUNTS = ['read', 'written', 'rejected', 'expired', 'duplicates'] as const;
const VERIFY_COUNTS = ['missing', 'extra', 'different', 'newer', 'repaired', 'kept'] as const;

export function exitCodeOf(result: JobOutcome): number {
  if (result.error?.type === JobError.name) return EXIT.usage;
  if (result.status !== 'completed') return EXIT.failed;
  if (hasDifferences(result)) return EXIT.differences;
  return rejectedRows(result) > 0 ? EXIT.rejects : EXIT.done;
}

/** How a job ended, for people and for `--json`. */
export function jobOutcome(result: JobOutcome, jobPath: string): Outcome {
  const lines = tableLines(result.tables);
  if (result.status === 'completed') lines.push(...(lines.length > 0 ? [''] : []), ...verdict(result, jobPath));
  return { json: result, lines, error: result.error?.message, exitCode: exitCodeOf(result) };
}

/** Each table's counts, in the columns that any table has, and then its losses and warnings. */
export function tableLines(tables: readonly TableResult[]): string[] {
  if (tables.length === 0) return [];
  const counts = COUNTS.filter((key) => tables.some((one) => one[key] !== undefined));
  const checks = VERIFY_COUNTS.filter((key, index) =>
    tables.some(({ verify }) => (index < 3 ? verify !== undefined : Boolean(verify?.[key]))),
  );
  const rows = tables.map((one) => [
    one.name,
    ...counts.map((key) => one[key]),
    ...checks.map((key) => one.verify?.[key]),
  ]);
  const totals = [...counts, ...checks].map((_, index) =>
    rows.reduce((sum, row) => sum + Number(row[index + 1] ?? 0), 0),
  );
  const notes = tables.flatMap(({ name, losses = [], warnings = [] }) => [
    ...losses.map((loss) => printable(`loss in ${name}: ${loss}`)),
    ...warnings.map((warning) => printable(`warning for ${name}: ${warning}`)),
  ]);
  return [
    ...table([['table', ...counts, ...checks], ...rows, ...(rows.length > 1 ? [['(all)', ...totals]] : [])]),
    ...(notes.length > 0 ? ['', ...notes] : []),
  ];
}

function verdict(result: JobResult, jobPath: string): string[] {
  const [rejected, path] = [rejectedRows(result), shellWord(jobPath)];
  const lines = [`Job ${result.job} completed${result.exportId ? `, with export ${result.exportId}` : ''}.`];
  if (hasDifferences(result))
    lines.push(`The target differs from the export. To correct it: cassferry verify ${path} --repair`);
  else if (result.verified) lines.push('Verified: the target matches the export.');
  if (rejected > 0)
    lines.push(
      `${counted(rejected, 'row')} ${rejected === 1 ? 'was' : 'were'} rejected. To see why: cassferry rejects ${path}`,
    );
  return lines;
}

/** After a repair the counts say what was found, and `verified` says what is left. */
function hasDifferences({ verified, tables }: JobResult): boolean {
  if (verified !== undefined) return !verified;
  return tables.some(({ verify }) => verify && verify.missing + verify.extra + verify.different > 0);
}

function rejectedRows({ tables }: JobResult): number {
  return tables.reduce((sum, { rejected = 0 }) => sum + rejected, 0);
}
