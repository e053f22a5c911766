import type { JobOutcome } from '../../client';
import { count, counted } from '../../model/counts';
import { JobError } from '../../model/errors';
import { type JobResult, TABLE_COUNTS, type TableResult, type VerifyCounts } from '../../model/results';
import { EXIT, type Outcome } from './command';
import { printable, shellWord, table } from './text';

const VERIFY_COUNTS = ['missing', 'extra', 'different', 'newer', 'repaired', 'deleted', 'kept'] as const;

export function exitCodeOf(result: JobOutcome): number {
  if (result.error?.type === JobError.name) return EXIT.usage;
  if (result.status !== 'completed') return EXIT.failed;
  if (hasDifferences(result)) return EXIT.differences;
  return rejectedRows(result) > 0 ? EXIT.rejects : EXIT.done;
}

/** How a job ended, for people and for `--json`. */
export function jobOutcome(result: JobOutcome, jobPath: string, differences: readonly string[] = []): Outcome {
  const lines = [...tableLines(result.tables), ...differences];
  if (result.status === 'completed') lines.push(...(lines.length > 0 ? [''] : []), ...verdict(result, jobPath));
  return { json: result, lines, error: result.error?.message, exitCode: exitCodeOf(result) };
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
  lines.push(...verification(result, path));
  if (rejected > 0)
    lines.push(
      `${counted(rejected, 'row')} ${rejected === 1 ? 'was' : 'were'} rejected. To see why: cassferry rejects ${path}`,
    );
  return lines;
}

function verification(result: JobResult, path: string): string[] {
  const total = (key: keyof VerifyCounts): number =>
    result.tables.reduce((sum, { verify }) => sum + (verify?.[key] ?? 0), 0);
  if (!hasDifferences(result)) {
    const apart = (['extra', 'newer', 'rejected', 'duplicates'] as const).filter((key) => total(key) > 0);
    const notes = apart.map((key) => `${count(total(key))} ${key === 'duplicates' ? 'duplicate' : key}`).join(', ');
    return result.verified
      ? [`Verified: the target matches the export${notes && `, apart from these rows: ${notes}`}.`]
      : [];
  }
  const [mendable, impossible] = [total('missing') + total('different'), total('rejected') + total('duplicates')];
  return [
    'The target differs from the export.',
    total('kept') > 0 &&
      `A newer write or tombstone keeps ${counted(total('kept'), 'row')} as ${total('kept') === 1 ? 'it is' : 'they are'}.`,
    impossible > 0 &&
      `The export has ${count(total('rejected'))} rejected and ${count(total('duplicates'))} duplicate rows, which no repair can write.`,
    mendable > total('kept') + impossible && `To rewrite missing and different rows: cassferry verify ${path} --repair`,
    total('extra') > 0 && `To delete extra rows: cassferry verify ${path} --delete-extra KEYSPACE.TABLE`,
  ].filter((line) => line !== false);
}

/** Extra rows do not always count, so `verified` decides. */
function hasDifferences({ verified, tables }: JobResult): boolean {
  if (verified !== undefined) return !verified;
  return tables.some(({ verify }) => verify && verify.missing + verify.extra + verify.different > 0);
}

function rejectedRows({ tables }: JobResult): number {
  return tables.reduce((sum, { rejected = 0 }) => sum + rejected, 0);
}
