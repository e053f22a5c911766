import { ExportFolder } from '../../connectors/staging/export-folder';
import { exportsOf } from '../../connectors/staging/exports';
import type { Store } from '../../connectors/staging/store';
import { RefusedError } from '../../model/errors/errors';
import { exportIdentity } from '../../model/job/identity';
import type { Job, TableRef } from '../../model/job/job';
import { STAGING_FORMAT } from '../../model/manifest/manifest';
import type { Connections } from '../context/connections';
import { EXPORT_RECORD, type ExportRecord, readExportRecord, type SourceIdentity } from '../records/export-records';
import { otherSourceRefusal, sourceChange } from './source-identity';

export interface OpenExport {
  readonly folder: ExportFolder;
  readonly record: ExportRecord;
}

/** The newest export, unless `isFinished` accepts it. Throws if the job now reads other rows or another source. */
export async function unfinishedExport(
  connections: Connections,
  job: Job,
  isFinished: (open: OpenExport) => Promise<boolean>,
): Promise<OpenExport | undefined> {
  const [folder] = await exportsOf(await connections.staging(job), job.name);
  const record = folder && (await readExportRecord(folder));
  if (!folder || !record || (await isFinished({ folder, record }))) return undefined;
  const change = await sourceChange(connections, job, record.source);
  if (record.identity === exportIdentity(job) && !change) return { folder, record };
  // With nothing staged there is nothing to lose, and the change most likely fixes what stopped the export.
  if (!(await folder.list()).some(({ path }) => !path.startsWith('_'))) return undefined;
  if (change) throw otherSourceRefusal(folder.exportId, change);
  throw new RefusedError(
    `The unfinished export ${folder.exportId} was started with other tables, columns, types or filters than the job has now. ` +
      'Change them back to continue it, or add --fresh to start a new export.',
  );
}

export async function startExport(
  store: Store,
  exportId: string,
  start: {
    readonly job: Job;
    readonly tables: readonly TableRef[];
    readonly engine: string;
    readonly source?: SourceIdentity;
    readonly migrates: boolean;
  },
): Promise<OpenExport> {
  const folder = new ExportFolder(store, start.job.name, exportId);
  const record = {
    formatVersion: STAGING_FORMAT,
    identity: exportIdentity(start.job),
    startedAt: new Date().toISOString(),
    ...start,
  };
  return { folder, record: await folder.commit(EXPORT_RECORD, record) };
}
