/**
 * Rows are logged before they are repaired or deleted. A retried activity finds that they no longer differ, and without
 * the log it would not report them.
 */

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withDuckDb } from '../../../connectors/duckdb/session';
import { pathSegment } from '../../../connectors/staging/store';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import type { GroupRecord, VerifyContext } from '../plan/records';
import { DifferencesFile, type Outcome } from '../recheck/differences';
import type { Mismatch } from '../recheck/mismatch';

const logFolder = (table: string): string => `_repairs/${pathSegment(table)}/`;

export const outcomeOfRepair = ({ kind }: Mismatch): Outcome => (kind === 'extra' ? 'deleted' : 'repaired');

/** Stores the mismatches in the format of a differences file, and returns its path. */
export async function logRepairs(
  { folder, plan }: VerifyContext,
  mismatches: readonly Mismatch[],
  task: Task,
): Promise<string[]> {
  const file = new DifferencesFile(plan.mapping.columns, task);
  for (const mismatch of mismatches) await file.record(mismatch, outcomeOfRepair(mismatch));
  const stored = await file.store(folder, `${logFolder(plan.table.name)}${crypto.randomUUID()}.parquet`);
  return stored.map(({ path }) => path);
}

export async function repairLogs({ folder, plan }: VerifyContext): Promise<string[]> {
  if (!plan.repairs && !plan.deletesExtras) return [];
  const files = await folder.list(logFolder(plan.table.name));
  return files.map(({ path }) => path).filter((path) => path.endsWith('.parquet'));
}

/** The repairs made by attempts that did not finish: rows in their logs that no finished attempt has reported. */
export async function unreportedRepairs(
  context: VerifyContext,
  groups: readonly GroupRecord[],
  task: Task,
): Promise<Pick<GroupRecord, 'counts' | 'differences'>> {
  const { folder, paths } = context;
  const reported = new Set(groups.flatMap(({ logs = [] }) => logs));
  const logs = (await repairLogs(context)).filter((path) => !reported.has(path));
  if (logs.length === 0) return { counts: {}, differences: [] };

  const localFile = (): string => join(task.scratch(), `${crypto.randomUUID()}.parquet`);
  return withDuckDb(task, async (session) => {
    await session.run('CREATE TABLE listed (key VARCHAR)');
    for (const file of groups.flatMap(({ differences }) => differences))
      await session.run(
        `INSERT INTO listed SELECT key FROM read_parquet(${quoteText(await folder.download(file, task))})`,
      );
    const copies = await mapInParallel(logs, 4, async (path) => {
      const copy = localFile();
      await writeFile(copy, await folder.bytes(path, undefined, task));
      return quoteText(copy);
    });
    await session.run(`CREATE TABLE unlisted AS SELECT * EXCLUDE (filename) FROM read_parquet([${copies}], filename = true)
      WHERE key NOT IN (FROM listed) QUALIFY filename = min(filename) OVER (PARTITION BY key)`);
    const outcomes = await session.rows('SELECT outcome, count(DISTINCT key), count(*) FROM unlisted GROUP BY outcome');
    const lines = outcomes.reduce((sum, [, , count]) => sum + Number(count), 0);
    if (lines === 0) return { counts: {}, differences: [] };
    const merged = localFile();
    await session.run(`COPY unlisted TO ${quoteText(merged)} (FORMAT parquet)`);
    return {
      counts: Object.fromEntries(outcomes.map(([outcome, rows]) => [outcome, Number(rows)])),
      differences: [await folder.upload(paths.newDifferences(), merged, lines, task)],
    };
  });
}
