/** Records which file each part's rows came from, so that an import can skip the files that it has loaded. */

import type { FileChunk } from '../../connectors/files/inputs/file-format';
import { SourceFile } from '../../connectors/files/inputs/source-file';
import { sha256Of } from '../../connectors/staging/store';
import type { TransformDetail } from '../../connectors/transform/describe';
import { indexes, mapInParallel } from '../../model/concurrency/parallel';
import { digestOf, exportIdentity } from '../../model/job/identity';
import type { JobRef, TableSpec } from '../../model/job/job';
import { type ExportedFile, type LoadedFile, unchangedIn } from '../../model/manifest/loaded-files';
import type { StagedTable } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { type ExportPlan, filesOf } from '../records/export-records';

/** SQL whose result can change while the file stays the same. */
const VOLATILE_SQL =
  /\b(current_(date|time)\w*|localtime\w*|using\s+sample|tablesample|(now|today|random|uuid\w*|gen_random_uuid|\w+_time(stamp)?)\s*\(\s*\))/i;

/** The table's files, and its chunks split so that none mixes files that were loaded at different times, or not yet. */
export async function planFiles(
  connections: Connections,
  job: JobRef,
  loads: readonly (readonly LoadedFile[])[],
  { table, chunks }: Pick<ExportPlan, 'table' | 'chunks'>,
  task: Task,
): Promise<Pick<ExportPlan, 'files' | 'chunks'>> {
  const finders = loads.map(unchangedIn);
  const store = await connections.sourceFolder(job);
  const files = await mapInParallel(filesOf(table) ?? [], 4, async (file): Promise<ExportedFile> => {
    // In a folder the version is a modification time, which says little about the bytes. In S3 it is their ETag.
    return { ...file, sha256: store && (await sha256Of(new SourceFile(store, file).stream(undefined, task))) };
  });
  const loadStates = files.map((file) =>
    finders.map((find) => `${find(file)?.writeTime} ${find(file)?.isComplete}`).join(),
  );
  const split = (chunks as readonly FileChunk[]).flatMap((chunk) => {
    const starts = [...chunk.keys()].filter(
      (at) => at > 0 && loadStates[chunk[at]?.file ?? 0] !== loadStates[chunk[at - 1]?.file ?? 0],
    );
    return [0, ...starts].map((start, index) => chunk.slice(start, starts[index]));
  });
  return { files, chunks: split };
}

/** For the manifest. `partsOfChunk` is how many parts each chunk gave. */
export async function sourceFilesOf(
  spec: TableSpec,
  plan: ExportPlan,
  partsOfChunk: readonly number[],
  finalizedTable: (name: string) => Promise<StagedTable>,
): Promise<StagedTable['sourceFiles']> {
  const ofRows = { ...spec, name: undefined, from: undefined, format: undefined, read: undefined };
  const isVolatile = VOLATILE_SQL.test(`${spec.filter} ${spec.transform}`);
  const settings = isVolatile ? crypto.randomUUID() : exportIdentity({ name: '', tables: [ofRows], options: {} });
  if (spec.transform !== undefined) {
    const inputs = await Promise.all((plan.table.detail as TransformDetail).inputs.map(finalizedTable));
    const sources = inputs.flatMap(({ sourceFiles }) => sourceFiles ?? []);
    if (sources.length === 0 || sources.length < inputs.length) return undefined;
    const files = new Map(
      sources.flatMap((source) => source.files).map(({ parts: _parts, ...file }) => [file.path, file]),
    );
    return { settings: digestOf([settings, sources.map((source) => source.settings)]), files: [...files.values()] };
  }

  const files = (plan.files ?? filesOf(plan.table))?.map((file) => ({ ...file, parts: [] as number[] }));
  if (!files) return undefined;
  let first = 0;
  for (const [index, count] of partsOfChunk.entries()) {
    const parts = indexes(count).map((part) => first + part);
    for (const file of new Set((plan.chunks[index] as FileChunk).map((piece) => piece.file)))
      files[file]?.parts.push(...parts);
    first += count;
  }
  return { settings, files };
}
