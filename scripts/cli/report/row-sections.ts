/** The page's sections on rows: counts, verification, rejects and warnings. */

import type { TableReport } from '../../../activities/report/report';
import { type HistoryEntry, outcomeText, requestText } from '../../../model/cutover/history';
import { count } from '../../../model/text/counts';
import { type Content, grid, html, leftOut, type Markup, note, section } from './markup';

const MAX_LINES = 100;
const OTHER_COUNTS = ['newer', 'repaired', 'deleted', 'kept'] as const;

export function countsSection(tables: readonly TableReport[]): Markup {
  const priority = (table: TableReport): number =>
    [
      table.verified === false,
      Boolean(table.rejected) || table.matches === false,
      table.progress !== undefined,
      true,
    ].indexOf(true);
  const rows = [...tables]
    .sort((a, b) => priority(a) - priority(b))
    .map((table) => [
      html`${table.name}<small>${table.to === undefined ? 'staged only' : `to ${table.to}`}</small>`,
      stateOf(table),
      ...[table.read, table.written, highlighted(table.rejected), table.expired, table.duplicates],
      ...[table.verify?.missing, table.verify?.extra, table.verify?.different].map(highlighted),
    ]);
  return section(
    'account',
    'Row counts and verification',
    note(
      'Once a table is imported, read = written + rejected + expired + duplicates. Missing, extra and different rows are from ' +
        'the latest verification. Tables with problems come first.',
    ),
    grid(
      ['Table', 'State', 'Read', 'Written', 'Rejected', 'Expired', 'Duplicates', 'Missing', 'Extra', 'Different'],
      rows,
      2,
    ),
  );
}

function highlighted(rows: number | undefined): Content {
  return rows ? html`<span class="bad">${count(rows)}</span>` : rows;
}

function stateOf({ progress, matches, verify, written }: TableReport): Content {
  if (progress) {
    const tasks = progress.phase === 'export' ? 'chunks exported' : 'parts imported';
    return progress.all === undefined ? 'not started' : `${count(progress.done)} of ${count(progress.all)} ${tasks}`;
  }
  if (matches === undefined) return written === undefined ? 'exported' : 'imported, not verified';
  const others = OTHER_COUNTS.flatMap((kind) => (verify?.[kind] ? `${count(verify[kind])} ${kind}` : []));
  const verdict = matches ? html`<span class="good">verified</span>` : html`<span class="bad">differs</span>`;
  return html`${verdict}<small>${others.join(', ')}</small>`;
}

export function rejectsSection(tables: readonly TableReport[]): Markup {
  const reasons = tables
    .flatMap(({ name, reasons: own }) => own.map((reason) => ({ name, ...reason })))
    .sort((a, b) => b.rows - a.rows);
  const rows = reasons.slice(0, MAX_LINES).map((one) => [one.name, one.column ?? undefined, one.reason, one.rows]);
  const content = tables.some(({ rejected }) => rejected)
    ? [
        grid(['Table', 'Column', 'Reason', 'Rows'], rows, 3),
        leftOut(reasons.length, MAX_LINES, 'reason'),
        note(html`<code>cassferry rejects</code> shows the rows.`),
      ]
    : note('No row was rejected.');
  return section('rejects', 'Rejects by reason', content);
}

export function warningsSection(tables: readonly TableReport[]): Content {
  const rows = tables.flatMap(({ name, losses = [], warnings = [] }) => [
    ...losses.map((loss) => [name, 'loss', loss]),
    ...warnings.map((warning) => [name, 'warning', warning]),
  ]);
  const content = [
    grid(['Table', 'Kind', 'What'], rows.slice(0, MAX_LINES), 3),
    leftOut(rows.length, MAX_LINES, 'line'),
  ];
  return rows.length > 0 && section('warnings', 'Losses and warnings', content);
}

export function historySection(history: readonly HistoryEntry[] | undefined): Content {
  if (!history) return undefined;
  const rows = history.map((entry) => [
    html`${requestText(entry)}<small>${entry.at}</small>`,
    entry.by,
    entry.reason,
    outcomeText(entry),
  ]);
  const content = rows.length > 0 ? grid(['Request', 'By', 'Reason', 'Outcome'], rows, 4) : note('None is recorded.');
  return section('history', 'Approvals and rollbacks', content);
}
