import { STAGING_FORMAT } from '../../model/manifest/manifest';
import type { ExportRef } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import { importStartPath, latestImport } from '../records/import-records';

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
