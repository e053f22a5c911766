/** What is kept of a verification's differences once its export is removed. Keys are data, so they stay in staging. */

import type { ExportFolder } from '../../connectors/staging/export-folder';
import { exportsOf } from '../../connectors/staging/exports';
import { readRowFiles } from '../../connectors/staging/row-file';
import { keysPath, type RowDifference } from '../../model/cutover/differences';
import type { Task } from '../../model/task/task';
import { folderOf } from '../context/connections';
import { removeExport } from '../records/inventory';
import { latestVerification, VERIFICATIONS } from '../verify/plan/records';
import type { CutoverStep } from './context';
import { recordsOf } from './records';

const DIFFERENCES = 'differences/';
/** A row has a line for each column that differs. */
const [KEPT_KEYS, READ_LINES] = [5, 500];

export const discardChecks: CutoverStep<'discardChecks'> = async (connections, { job, before }, task) => {
  const records = await recordsOf(connections, job);
  const exports = await exportsOf(records.store, job.name);
  for (const folder of exports.filter(({ exportId }) => exportId.endsWith('-check') && exportId < before)) {
    for (const { path } of await folder.list()) {
      // A result keeps its path, where the report looks for it.
      const isResult = path.startsWith(VERIFICATIONS) && path.endsWith('/result.json');
      if (!isResult && !/^_rejects\/|\/differences\/.*\.parquet$/.test(path)) continue;
      const kept = isResult ? path : `${DIFFERENCES}${folder.exportId}/${path.replaceAll('/', '-').replace(/^_/, '')}`;
      await task.waitFor(records.write(kept, await folder.bytes(path, undefined, task)));
    }
    await task.waitFor(removeExport(folder));
  }
  return { differences: records.locate(DIFFERENCES) };
};

export const keepDifferingKeys: CutoverStep<'keepDifferingKeys'> = async (connections, { job, exportId }, task) => {
  const records = await recordsOf(connections, job);
  const folder = await folderOf(connections, { job, exportId });
  await records.once(keysPath(exportId), () => firstDifferences(folder, task));
  return { exportId, location: records.locate(keysPath(exportId)) };
};

async function firstDifferences(folder: ExportFolder, task: Task): Promise<RowDifference[]> {
  const files = (await latestVerification(folder)).flatMap(({ differences }) => differences);
  const rows = new Map<string, RowDifference>();
  for (const { kind, key, column } of await readRowFiles(folder, files, READ_LINES, task)) {
    const columns = [...(rows.get(String(key))?.columns ?? []), ...(column ? [column] : [])];
    rows.set(String(key), { kind: String(kind), key: JSON.parse(key ?? '{}'), columns });
  }
  return [...rows.values()].slice(0, KEPT_KEYS);
}
