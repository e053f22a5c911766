import type { ExportFolder } from '../../connectors/staging/export-folder';
import { STAGING_FORMAT } from '../../model/manifest/manifest';
import type { JobResult } from '../../model/results/results';
import type { ExportRef } from '../../model/workflow/steps';
import { type Connections, folderOf } from '../context/connections';
import { IMPORTS, resultPath, startPath } from './records';

export interface ImportState {
  readonly generation: number;
  /** Set once the import is complete. */
  readonly result: JobResult | undefined;
}

/** An export's latest import, if it has had one. */
export async function importState(folder: ExportFolder): Promise<ImportState | undefined> {
  const generation = (await folder.numberedFolders(IMPORTS)).at(-1);
  return generation === undefined
    ? undefined
    : { generation, result: await folder.read<JobResult>(resultPath(generation)) };
}

export async function openImport(connections: Connections, step: ExportRef): Promise<{ generation: number }> {
  const folder = await folderOf(connections, step);
  const latest = await importState(folder);
  const generation = latest && !latest.result ? latest.generation : (latest?.generation ?? 0) + 1;
  await folder.commit(startPath(generation), { formatVersion: STAGING_FORMAT, startedAt: new Date().toISOString() });
  return { generation };
}
