import { RefusedError } from '../../model/errors/errors';
import type { Manifest } from '../../model/manifest/manifest';
import { suggest } from '../../model/text/names';
import { ExportFolder, MANIFEST } from './export-folder';
import type { Store } from './store';

/** A job's exports, newest first: an ID starts with its time. */
export async function exportsOf(store: Store, jobName: string): Promise<ExportFolder[]> {
  const ids = (await store.listFolders(`${jobName}/`)).filter((id) => /^[\w-]+$/.test(id));
  ids.sort().reverse();
  return ids.map((id) => new ExportFolder(store, jobName, id));
}

/** The export with this ID, or else the newest one, finished or not. */
export async function findExport(store: Store, jobName: string, exportId?: string): Promise<ExportFolder> {
  const exports = await exportsOf(store, jobName);
  const found = exports.find((folder) => exportId === undefined || folder.exportId === exportId);
  if (found) return found;
  if (exportId === undefined || exports.length === 0) throw noExport(store, jobName, 'no export');
  const ids = exports.map((folder) => folder.exportId);
  throw new RefusedError(`${store.locate(jobName)} has no export ${exportId}. ${suggest(exportId, ids)}`);
}

/** The export with this ID, or else the newest complete one. */
export async function completeExport(
  store: Store,
  jobName: string,
  exportId?: string,
): Promise<{ folder: ExportFolder; manifest: Manifest }> {
  const folders =
    exportId === undefined ? await exportsOf(store, jobName) : [await findExport(store, jobName, exportId)];
  for (const folder of folders) {
    const manifest = await folder.manifest();
    if (manifest) return { folder, manifest };
  }
  const problem = exportId === undefined ? 'no complete export' : `no ${MANIFEST} for export ${exportId}`;
  throw noExport(store, jobName, problem);
}

function noExport(store: Store, jobName: string, problem: string): RefusedError {
  return new RefusedError(
    `${store.locate(jobName)} has ${problem}. Run \`cassferry export\` first, or check the job's name and staging. A copied export belongs in <staging>/${jobName}/<export id>/.`,
  );
}
