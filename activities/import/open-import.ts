import type { ExportFolder } from '../../connectors/staging/export-folder';
import { STAGING_FORMAT } from '../../model/manifest/manifest';
import type { JobResult } from '../../model/results/results';
import type { ExportRef } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import { IMPORTS, importResultPath, importStartPath } from '../records/import-records';

export interface ImportState {
  readonly importGeneration: number;
  /** Set once the import is complete. */
  readonly result: JobResult | undefined;
}

/** An export's latest import, if it has had one. */
export async function latestImport(folder: ExportFolder): Promise<ImportState | undefined> {
  const generation = (await folder.numberedFolders(IMPORTS)).at(-1);
  return generation === undefined
    ? undefined
    : { importGeneration: generation, result: await folder.read<JobResult>(importResultPath(generation)) };
}

export async function openImport(connections: Connections, step: ExportRef): Promise<{ generation: number }> {
  const folder = await folderOf(connections, step);
  const latest = await latestImport(folder);
  const generation = latest && !latest.result ? latest.importGeneration : (latest?.importGeneration ?? 0) + 1;
  await folder.commit(importStartPath(generation), {
    formatVersion: STAGING_FORMAT,
    startedAt: new Date().toISOString(),
  });
  return { generation };
}
