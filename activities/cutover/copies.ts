/** The exports that a cutover makes of its old table. */

import { cqlTable } from '../../model/cql/cql-names';
import { type TableSchema, withRole } from '../../model/cql/table-schema';
import { backfillSpec, runningIdentity } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import { writesNew, writesOld } from '../../model/cutover/phases';
import { RefusedError } from '../../model/errors/errors';
import { type Job, type JobTable, jobRef } from '../../model/job/job';
import { quoteName } from '../../model/text/names';
import { UNLIMITED_REJECTS } from '../../model/workflow/cutover-steps';
import { exportedTables } from '../export/finalize-export';
import { startExport } from '../export/open-export';
import { backfillLevels, gateLevels, lastReadLevels } from './consistency';
import { type CutoverStep, withControl } from './context';

export const openCopy: CutoverStep<'openCopy'> = async (connections, { job, exportId, purpose }) => {
  const { phase, definition } = await withControl(connections, job, (control) => control.record());
  const isArchive = purpose === 'archive';
  if (isArchive ? phase !== 'retired' : !(writesOld(phase) && writesNew(phase)))
    throw new RefusedError(`The cutover ${job.name} is in ${phase}, where no ${purpose} is made of the old table.`);

  const levelsOf = purpose === 'backfill' ? backfillLevels : phase === 'dual-write' ? gateLevels : lastReadLevels;
  const levels = await levelsOf(await connections.target(job), job);
  const table = isArchive ? wholeTable(job) : rowsToCopy(job, definition.from);
  // An export of any age is safe here: a deleted row that it restores is found and deleted before the gate opens.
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
    levels,
  };
};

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
    maxRejects: UNLIMITED_REJECTS,
    onDuplicateKey: 'keep-one',
  };
}
