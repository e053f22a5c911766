import { STAGING_FORMAT } from '../../model/manifest/manifest';
import type { ExportRef } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import { importStartPath, latestImport } from '../records/import-records';

export async function openImport(connections: Connections, input: ExportRef): Promise<{ generation: number }> {
  const folder = await folderOf(connections, input);
  const latest = await latestImport(folder);
  const importGeneration = latest && !latest.result ? latest.importGeneration : (latest?.importGeneration ?? 0) + 1;
  const start = { formatVersion: STAGING_FORMAT, startedAt: new Date().toISOString() };
  await folder.commit(importStartPath(importGeneration), start);
  return { generation: importGeneration };
}
