import { ExportFolder } from '../../connectors/staging/export-folder';
import type { Store } from '../../connectors/staging/store';
import type { JobRef } from '../../model/job/job';
import type { Connections } from '../context/connections';

/** Where a cutover keeps its own records, beside its exports. No export's ID has a dot. */
export function recordsIn(store: Store, jobName: string): ExportFolder {
  return new ExportFolder(store, jobName, 'cutover.records');
}

export async function recordsOf(connections: Connections, job: JobRef): Promise<ExportFolder> {
  return recordsIn(await connections.staging(job), job.name);
}
