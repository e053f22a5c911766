/** The exports that a cutover makes of its old table. */
import { cqlTable } from '../../model/cql-names';
import { backfillSpec, runningIdentity } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import { writesNew, writesOld } from '../../model/cutover/phases';
import { ALL_REJECTS, type CopyPurpose, type CutoverStep } from '../../model/cutover/steps';
import { RefusedError } from '../../model/errors';
import { type Job, type JobTable, jobRef } from '../../model/job/job';
import { quoteName } from '../../model/names';
import type { PreparedJob } from '../../model/steps';
import { type TableSchema, withRole } from '../../model/table-schema';
import type { Connections } from '../connections';
import { startExport } from '../export/open-export';
import { exportedTables } from '../export/seal';
import { exportsOf } from '../staging/exports';
import { removeExport } from '../staging/inventory';
import type { Task } from '../task';
import { recordsOf, withControl } from './context';

const DIFFERENCES = 'differences/';

export async function openCopy(
  connections: Connections,
  { job, exportId, purpose }: CutoverStep & { readonly exportId: string; readonly purpose: CopyPurpose },
): Promise<PreparedJob> {
  const { phase, definition } = await withControl(connections, job, (control) => control.record());
  const isArchive = purpose === 'archive';
  if (isArchive ? phase !== 'retired' : !(writesOld(phase) && writesNew(phase)))
    throw new RefusedError(`The cutover ${job.name} is in ${phase}, where no ${purpose} is made of the old table.`);

  const table = isArchive ? wholeTable(job) : rowsToCopy(job, definition.from);
  // An export of any age is safe here: a row that it brings back is found and deleted before the gate opens.
  const copy: Job = { ...jobRef(job), tables: [table], options: { exact: true, allowStale: true } };
  const tables = [{ name: job.table.name, entry: 0, to: table.to }];
  const store = await connections.staging(job);
  const start = { job: copy, tables, engine: 'cassandra', migrates: purpose === 'backfill' };
  const manifest = await (await startExport(store, exportId, start)).folder.manifest();
  return {
    job: copy,
    identity: runningIdentity(job),
    tables,
    exportId,
    exported: manifest && exportedTables(manifest),
  };
}

function wholeTable({ from, table: { name, split, read } }: CutoverJob): JobTable {
  return { name, from: cqlTable(from), split, read, maxRejects: 0 };
}

/** A partition with only statics has no row in the new table. The partition map keeps its values. */
function rowsToCopy(job: CutoverJob, from: TableSchema): JobTable {
  const [clustering] = withRole(from.columns, 'clustering');
  const hasStatics = withRole(from.columns, 'static').length > 0;
  return {
    ...backfillSpec(job, from),
    ...(clustering && hasStatics && { filter: `${quoteName(clustering.name)} IS NOT NULL` }),
    isBackfill: true,
    maxRejects: ALL_REJECTS,
    onDuplicateKey: 'keep-one',
  };
}

export async function discardChecks(
  connections: Connections,
  { job, before }: CutoverStep & { readonly before: string },
  task: Task,
): Promise<{ differences: string }> {
  const records = await recordsOf(connections, job);
  const exports = await exportsOf(records.store, job.name);
  for (const folder of exports.filter(({ exportId }) => exportId.endsWith('-check') && exportId < before)) {
    for (const { path } of await folder.list()) {
      if (!/^_rejects\/|\/differences\/.*\.parquet$/.test(path)) continue;
      const kept = `${DIFFERENCES}${folder.exportId}/${path.replaceAll('/', '-').replace(/^_/, '')}`;
      await task.waitFor(records.write(kept, await folder.bytes(path, undefined, task)));
    }
    await task.waitFor(removeExport(folder));
  }
  return { differences: records.locate(DIFFERENCES) };
}
