/** Where a job records the files that it has loaded. The export splits its chunks by it, and the import updates it. */

import { ExportFolder } from '../../connectors/staging/export-folder';
import { exportsOf } from '../../connectors/staging/exports';
import { pathSegment } from '../../connectors/staging/store';
import type { TableSpec } from '../../model/job/job';
import type { LoadedFile } from '../../model/manifest/loaded-files';
import { type ExportPlan, exportPaths, filesOf, readExportRecord } from './export-records';
import { importStartPath, initialTargetPath, latestImport } from './import-records';

/** The records of every table that has had this name, since an export does not know its target's ID. */
export async function loadsInto(folder: ExportFolder, { name, to = '' }: TableSpec): Promise<LoadedFile[][]> {
  const records = await loadedFilesFolder(folder).readAll<LoadedFile[]>(`${pathSegment(to)}/`);
  return records.length > 0 ? records : [await loadedByFirstRelease(folder, name)];
}

export function loadedFilesFolder({ store, jobName }: ExportFolder): ExportFolder {
  return new ExportFolder(store, jobName, '.loaded');
}

/** Release 0.1.0 kept no record, but the plan of the last export that it imported lists the files. */
export async function loadedByFirstRelease(own: ExportFolder, name: string, targetId?: string): Promise<LoadedFile[]> {
  for (const folder of await exportsOf(own.store, own.jobName)) {
    if (folder.exportId >= own.exportId) continue;
    const record = await readExportRecord(folder);
    if (record?.source) continue;
    const wasImported = await folder.exists(targetId === undefined ? importStartPath(1) : initialTargetPath(targetId));
    const plan = wasImported ? await folder.read<ExportPlan>(exportPaths(name, 0).plan) : undefined;
    const files = plan && filesOf(plan.table);
    if (!files) continue;
    const { writeTime } = await folder.table(name);
    const { startedAt } = await folder.require<{ startedAt: string }>(
      importStartPath((await latestImport(folder))?.importGeneration ?? 1),
    );
    return files.map((file) => ({
      ...file,
      exportId: folder.exportId,
      settings: '',
      writeTime,
      loadedAt: Date.parse(startedAt),
    }));
  }
  return [];
}
