import { type HistoryEntry, outcomeText, requestText } from '../../../model/cutover/history';
import { type Content, grid, html, note, section } from './markup';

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
