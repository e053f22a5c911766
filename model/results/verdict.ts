/** The one verdict on a finished job, which the command line, the Temporal UI and the report all show. */
import { count, counted, sumOf } from '../text/counts';
import type { JobStatus, TableResult, VerifyCounts } from './results';

type Counts = { readonly tables: readonly TableResult[]; readonly verified?: boolean | undefined };

/** The ways in which a target can differ from its source. Some of them do not fail a verification. */
const DIFFERENCE_KINDS = ['missing', 'different', 'extra', 'newer', 'rejected', 'duplicates'] as const;
const MAX_NAMED_TABLES = 3;

/** A cutover ends with its gates instead, and an analysis with a recommended key. */
export function hasVerdict(workflowType: string, status: JobStatus): boolean {
  return status === 'completed' && workflowType !== 'cutover' && workflowType !== 'analyze';
}

/** Whether a verification has passed, and has found no difference at all. */
export function isExactMatch({ tables, verified }: Counts): boolean {
  return verified === true && differencesOf(tables).length === 0;
}

/**
 * What differs and what to run, on one line, with commands in backticks. `job` is what a command needs to name the job.
 * It starts with "Verified" only where nothing is known to be wrong.
 */
export function verdictOf(result: Counts, job = 'JOB'): string {
  return [summaryOf(result), ...remediesOf(result, job)].join(' ');
}

/** The verdict's first half: what differs. */
export function summaryOf(result: Counts): string {
  const { tables, verified } = result;
  const findings = listed(differencesOf(tables));
  const read = sumOf(tables, (table) => table.read);
  const changes = (['repaired', 'deleted'] as const).flatMap((kind) =>
    rowsOf(tables, kind) > 0 ? `${rowsWere(rowsOf(tables, kind))} ${kind}` : [],
  );
  if (isExactMatch(result))
    return `Verified: the target matches the export${changes[0] ? `, after ${listed(changes)}` : ''}.`;
  if (verified !== undefined) {
    const differences = findings && `: ${findings}, with ${counted(read, 'row')} read`;
    return `The target differs from the export${differences}.${changes[0] ? ` ${listed(changes)}.` : ''}`;
  }
  const imported = tables.filter(({ written }) => written !== undefined);
  const total = (kind: 'read' | 'written'): number => sumOf(imported, (table) => table[kind]);
  const staged = read - rowsOf(tables, 'rejected');
  const moved = imported[0]
    ? `Imported ${count(total('written'))} of ${counted(total('read'), 'row')}`
    : `Exported ${staged < read ? `${count(staged)} of ` : ''}${counted(read, 'row')}`;
  return `${moved}${findings && `, with ${findings}`}.`;
}

function remediesOf({ tables, verified }: Counts, job: string): string[] {
  const rows = (kind: keyof VerifyCounts): number => rowsOf(tables, kind);
  const verify = (flags: string): string => `\`cassferry verify ${job}${flags}\``;
  const unwritable = rows('rejected') + rows('duplicates');
  // A failed verification counts those rows as missing too, unless the job tolerates them.
  const isRepairable = rows('missing') + rows('different') > rows('kept');
  const mayBeUnwritable = unwritable > 0 && rows('different') === 0 && rows('missing') <= unwritable + rows('kept');
  const withExtra = tables.filter((table) => table.verify?.extra);
  const [whole, partial] = [withExtra.filter((table) => !table.partial), withExtra.find((table) => table.partial)];
  const notes = sumOf(tables, ({ losses = [], warnings = [] }) => losses.length + warnings.length);
  return [
    isRepairable &&
      `Run ${verify(' --repair')} to rewrite missing and different rows${mayBeUnwritable ? ', other than rejected and duplicate ones' : ''}.`,
    isRepairable && rows('missing') > 0 && 'A row that was deleted since the export is missing too, and stays deleted.',
    rows('kept') > 0 && `A newer write or tombstone keeps ${counted(rows('kept'), 'row')} from being repaired.`,
    whole.length > 0 && `If extra rows do not belong there, run ${verify(deleteFlags(whole))} to delete them.`,
    partial !== undefined &&
      `The extra rows in ${partial.name} may be correct, since its export is only a part of the source: ${partial.partial}.`,
    rows('newer') > 0 &&
      `Newer rows were written after their import, and are kept: run ${verify(' --exact')} to list them.`,
    unwritable > 0 && `Run \`cassferry rejects ${job}\` to see which rows were left out, and why.`,
    verified === undefined &&
      tables.some(({ written }) => written) &&
      `Run ${verify('')} to compare the target with the export.`,
    notes > 0 && `See the ${notes === 1 ? 'loss or warning' : `${count(notes)} losses and warnings`} below.`,
  ].filter((sentence) => sentence !== false);
}

function deleteFlags(tables: readonly TableResult[]): string {
  const targets = [...new Set(tables.map(({ to }) => to ?? 'KEYSPACE.TABLE'))];
  return (targets.length > MAX_NAMED_TABLES ? ['KEYSPACE.TABLE'] : targets)
    .map((target) => ` --delete-extra ${/^[\w.]+$/.test(target) ? target : `'${target}'`}`)
    .join('');
}

function differencesOf(tables: readonly TableResult[]): string[] {
  return DIFFERENCE_KINDS.flatMap((kind) => {
    const rows = rowsOf(tables, kind);
    return rows > 0 ? counted(rows, `${kind === 'duplicates' ? 'duplicate' : kind} row`) : [];
  });
}

/** The import and the verification both count rejected and duplicate rows, and either may be absent. */
function rowsOf(tables: readonly TableResult[], kind: keyof VerifyCounts): number {
  return sumOf(tables, (table) =>
    Math.max(table.verify?.[kind] ?? 0, kind === 'rejected' || kind === 'duplicates' ? (table[kind] ?? 0) : 0),
  );
}

function rowsWere(rows: number): string {
  return `${counted(rows, 'row')} ${rows === 1 ? 'was' : 'were'}`;
}

function listed(items: readonly string[]): string {
  return [items.slice(0, -1).join(', '), items.at(-1)].filter(Boolean).join(' and ');
}
