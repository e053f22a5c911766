import { type ExportFolder, MANIFEST } from '../../connectors/staging/export-folder';
import { messageOf, RefusedError } from '../../model/errors/errors';
import { rowsIn } from '../../model/manifest/manifest';
import { sumOf } from '../../model/text/counts';
import { CHOSEN_MANIFEST, EXPORT_RECORD } from './export-records';
import { latestImport } from './import-records';

export interface ExportSummary {
  readonly exportId: string;
  readonly state: 'complete' | 'unfinished' | 'damaged';
  readonly location: string;
  readonly files: number;
  readonly bytes: number;
  /** What the manifest says, where there is one. */
  readonly snapshotTime?: string;
  readonly tables?: readonly { readonly name: string; readonly rows: number; readonly rejected: number }[];
  /** The state of its latest import. */
  readonly import?: 'none' | 'unfinished' | 'complete';
  readonly problem?: string;
}

/** A damaged export is described too, so that it can be found and removed. */
export async function summarizeExport(folder: ExportFolder): Promise<ExportSummary> {
  const files = await folder.list();
  const summary = {
    exportId: folder.exportId,
    state: 'unfinished' as const,
    location: folder.locate(),
    files: files.length,
    bytes: sumOf(files, ({ size }) => size),
  };
  try {
    const manifest = await folder.manifest();
    if (!manifest) return summary;
    await folder.checkPresent(manifest.tables.flatMap(({ parts }) => parts));
    const tables = manifest.tables.map(({ name, rows, rejects }) => ({ name, rows, rejected: rowsIn(rejects) }));
    const latest = await latestImport(folder);
    const imported = latest === undefined ? 'none' : latest.result ? 'complete' : 'unfinished';
    return { ...summary, state: 'complete', snapshotTime: manifest.snapshotTime, tables, import: imported };
  } catch (error) {
    if (!(error instanceof RefusedError)) throw error;
    return { ...summary, state: 'damaged', problem: messageOf(error) };
  }
}

/** Removes the manifest and export record first, so that a partly removed export is never imported or continued. */
export async function removeExport(folder: ExportFolder): Promise<{ files: number; bytes: number }> {
  const files = await folder.list();
  await folder.remove([MANIFEST]);
  await folder.remove([EXPORT_RECORD, CHOSEN_MANIFEST]);
  await folder.remove(files.map(({ path }) => path));
  return { files: files.length, bytes: sumOf(files, ({ size }) => size) };
}
