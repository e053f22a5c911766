import { createHash } from 'node:crypto';
import type { Report } from '../../../activities/report/report';
import { count, sumOf } from '../../../model/text/counts';
import { type Content, html, Markup, note, section } from './markup';
import { partitionsSection } from './partitions-section';
import { countsSection, historySection, rejectsSection, warningsSection } from './row-sections';
import { storageSection } from './storage-section';
import { sizeText } from './storage-text';
import { STYLE } from './style';
import { timingSection } from './timing-section';

const STYLE_HASH = createHash('sha256').update(STYLE).digest('base64');
/** The page may use its own style sheet, and nothing else. */
const POLICY = `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; base-uri 'none'; form-action 'none'`;

/** Where a link does not show its section's ID, which stays for those who have saved links. */
const LINK_TEXTS: Readonly<Record<string, string>> = { account: 'counts' };

/** A self-contained HTML file, with no scripts. */
export function reportPage(report: Report): string {
  const { job, exportId, location, snapshotTime, tables, timing, notMeasured } = report;
  const hasTables = tables.length > 0;
  const sections: Record<string, Content> = {
    account: hasTables && countsSection(tables),
    history: historySection(report.history),
    rejects: hasTables && rejectsSection(tables),
    warnings: warningsSection(tables),
    storage: hasTables && storageSection(report.storage),
    export: timingSection('export', timing.export),
    import: timingSection('import', timing.import),
    partitions: partitionsSection(report.analysis),
  };
  const links = Object.keys(sections).map((id) => sections[id] && html`<a href="#${id}">${LINK_TEXTS[id] ?? id}</a> `);
  const origin =
    exportId && `Export ${exportId}${snapshotTime ? `, a snapshot of ${snapshotTime}` : ''}, in ${location}. `;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${new Markup(POLICY)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${job}: cassferry report</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<header><h1>${job}</h1>${note([origin, `Reported by cassferry at ${report.createdAt}.`])}${verdictLine(report)}${headline(report)}<nav>${links}</nav></header>
<main>
${notMeasured.length > 0 && section('gaps', 'Not measured', html`<ul>${notMeasured.map((gap) => html`<li>${gap}</li>`)}</ul>`)}
${Object.values(sections)}
</main>
</body>
</html>
`.text;
}

function verdictLine({ verdict, tables }: Report): Markup {
  const differs = tables.some(({ matches, rejected }) => (matches === undefined ? rejected : !matches));
  const pieces = verdict.split('`').map((piece, index) => (index % 2 === 0 ? piece : html`<code>${piece}</code>`));
  return html`<p class="verdict${verdict.startsWith('Verified') && ' exact'}${differs && ' differs'}">${pieces}</p>`;
}

function headline({ state, tables, storage }: Report): Markup {
  const total = (kind: 'read' | 'written' | 'rejected'): string => count(sumOf(tables, (table) => table[kind] ?? 0));
  const having = (matches: boolean): number => tables.filter((table) => table.matches === matches).length;
  const targets = tables.filter(({ to }) => to !== undefined).length;
  const { replicated } = storage.total;
  const figures: Record<string, Content> = {
    State: state,
    'Rows read': total('read'),
    Written: total('written'),
    Rejected: total('rejected'),
    'Tables verified': targets > 0 && `${having(true)} of ${targets}`,
    'Tables that differ': having(false) > 0 && html`<span class="bad">${having(false)}</span>`,
    'In Cassandra': replicated && sizeText(replicated),
  };
  return html`<dl>${Object.entries(figures).map(([label, value]) => value && html`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}
