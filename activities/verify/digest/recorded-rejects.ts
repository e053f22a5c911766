import { withDuckDb } from '../../../connectors/duckdb/session';
import type { StagedPart } from '../../../connectors/rows/staged-part';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import type { PartRecord } from '../../records/import-records';
import type { VerifyContext } from '../plan/records';

/** The numbers of the rows that the import of a part rejected. Only rows that are really in its rejects files count. */
export async function recordedRejects(
  { folder, plan }: VerifyContext,
  index: number,
  part: StagedPart,
  task: Task,
): Promise<Set<number>> {
  const recorded = new Set<number>();
  const record = plan.importedParts && (await folder.read<PartRecord>(`${plan.importedParts}${index}.json`));
  if (!record || record.rejectedRows.length === 0) return recorded;

  const inFiles = new Map<string, number>();
  for (const file of record.rejects) {
    if (!(await folder.exists(file.path))) continue;
    const sql = `FROM read_parquet(${quoteText(await folder.download(file, task))})`;
    for (const row of await withDuckDb(task, (session) => session.rows(sql))) {
      const text = JSON.stringify(row.slice(0, plan.table.columns.length));
      inFiles.set(text, (inFiles.get(text) ?? 0) + 1);
    }
  }

  const claimed = [...record.rejectedRows].sort((a, b) => a - b);
  const numbers = claimed.values();
  for await (const { values } of part.rejected(new Map(claimed.map((row) => [row, { reason: '' }])))) {
    const [row, text] = [numbers.next().value as number, JSON.stringify(values)];
    const left = inFiles.get(text) ?? 0;
    inFiles.set(text, left - 1);
    if (left > 0) recorded.add(row);
  }
  return recorded;
}
