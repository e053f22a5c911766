import type { Store } from '../../connectors/staging/store';
import type { HistoryEntry } from '../../model/cutover/history';
import type { CutoverStep } from './context';
import { recordsIn } from './records';

const HISTORY = 'history/';
const BY_CERTAINTY: readonly HistoryEntry['outcome'][] = ['pending', 'unknown', 'refused', 'done'];

/** Every approval, confirmation and rollback of a cutover, oldest first. */
export async function readHistory(store: Store, jobName: string): Promise<HistoryEntry[]> {
  const versions = await recordsIn(store, jobName).readAll<HistoryEntry>(HISTORY);
  versions.sort((a, b) => BY_CERTAINTY.indexOf(a.outcome) - BY_CERTAINTY.indexOf(b.outcome));
  const entries = new Map(versions.map((entry) => [entry.id, entry]));
  return [...entries.values()].sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
}

/** Each outcome has a file of its own, so that a late attempt cannot replace a later outcome. */
export const recordRequest: CutoverStep<'recordRequest'> = async (connections, { job, entry, update }, task) => {
  const by = entry.by ?? (update && (await task.senderOfUpdate?.(update)));
  const records = recordsIn(await connections.staging(job), job.name);
  await records.commit(`${HISTORY}${entry.at.replace(/\W/g, '')}-${entry.id}-${entry.outcome}.json`, { ...entry, by });
  return { by };
};
