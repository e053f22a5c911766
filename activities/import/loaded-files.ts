import { counted } from '../../model/counts';
import { cqlTable } from '../../model/cql-names';
import { RefusedError } from '../../model/errors';
import { digestOf } from '../../model/job/identity';
import type { TableSpec } from '../../model/job/job';
import {
  afterLoad,
  type ExportedFile,
  type LoadedFile,
  type PartLoad,
  partLoads,
  unchangedIn,
} from '../../model/loaded-files';
import { rowsIn } from '../../model/manifest';
import type { PlannedStep } from '../../model/steps';
import { readExportRecord } from '../export/open-export';
import { type ExportPlan, tableRecords } from '../export/records';
import { filesOf } from '../export/source-files';
import { ExportFolder } from '../staging/export-folder';
import { exportsOf } from '../staging/exports';
import { pathSegment } from '../staging/store-paths';
import { importState } from './generations';
import { planIdOf, refuseStaleFiles } from './plan-import';
import { type ImportPlan, originPath, startPath } from './records';

/** The record of which files a job has loaded into one table. It lies beside the job's exports, and outlives them. */
export class LoadedFiles {
  readonly #records: ExportFolder;
  readonly #path: string;

  constructor(
    private readonly folder: ExportFolder,
    private readonly plan: ImportPlan,
    private readonly targetId: string,
    /** When the table was last truncated, in milliseconds. Earlier loads no longer count. */
    private readonly truncatedAt = 0,
  ) {
    this.#records = recordsOf(folder);
    this.#path = `${pathSegment(cqlTable(plan.mapping))}/${targetId}.json`;
  }

  /** Decides what this import writes, and at what times, before it writes anything. It gives the warnings. */
  async begin(step: PlannedStep, loadedAt: number): Promise<string[]> {
    const { table, mapping, writeTime, maxRowBytes } = this.plan;
    if (!table.sourceFiles) return [];
    const { files } = table.sourceFiles;
    const spec = step.table;
    const mappingId = planIdOf({ ...table, writeTime: '0' }, { ...spec, write: undefined }, mapping);
    const load = {
      exportId: step.exportId,
      settings: digestOf([table.sourceFiles.settings, mappingId, spec.onDuplicateKey, maxRowBytes]),
      writeTime,
      hasOwnTime: spec.write?.timestamp !== undefined || table.writeTime !== table.readTime,
      loadedAt,
      reload: step.reload ?? false,
    };
    const record = afterLoad(await this.#read(), files, load);

    const parts = partLoads(record, table, load);
    const oldTimes = parts
      .filter((part) => !part.isLoaded && part.writeTime !== writeTime)
      .map((part) => part.writeTime);
    if (!step.allowStale) refuseStaleFiles(oldTimes, mapping);
    if (oldTimes.length > 0 && mapping.columns.some(({ type }) => type.kind === 'counter'))
      throw new RefusedError(
        `Files that were loaded before would be written again, which would undo what was added to the counters of ${cqlTable(mapping)} ` +
          'since. Leave those files out of `from`, or add --reload.',
      );
    await this.#write(record);

    const rowsWhere = (test: (part: PartLoad) => boolean): number =>
      rowsIn(table.parts.filter((_, index) => test(parts[index] as PartLoad)));
    const fates = {
      'Not written again, and counted as at their first load': rowsWhere(({ isLoaded }) => isLoaded),
      'Written again, with the write time of their first load': rowsWhere(
        (part) => !part.isLoaded && part.writeTime !== writeTime,
      ),
    };
    return Object.entries(fates)
      .filter(([, rows]) => rows > 0)
      .map(
        ([fate, rows]) =>
          `${fate}: ${counted(rows, 'row')} of unchanged files. Later writes and deletes stay. To overwrite those, add --reload.`,
      );
  }

  async parts(): Promise<PartLoad[]> {
    const { table, writeTime } = this.plan;
    return partLoads(await this.#read(), table, { exportId: this.folder.exportId, writeTime });
  }

  /** What a verification needs to know of earlier loads. */
  async history(): Promise<{
    partTimes: Record<number, string>;
    verifiedTimes: string[];
    partial: string | undefined;
  }> {
    const parts = await this.parts();
    const timesOf = (isVerified: boolean): Set<string> =>
      new Set(parts.filter((part) => part.isVerified === isVerified).map(({ writeTime }) => writeTime));
    const unverified = timesOf(false);
    const paths = new Set(this.plan.table.sourceFiles?.files.map(({ path }) => path));
    const absent = (await this.#read()).find(({ path }) => !paths.has(path));
    return {
      partTimes: Object.fromEntries(
        parts.flatMap(({ writeTime }, part) => (writeTime === this.plan.writeTime ? [] : [[part, writeTime]])),
      ),
      verifiedTimes: [...timesOf(true)].filter((time) => !unverified.has(time)),
      partial: absent && `the job has loaded files that this export lacks, such as ${absent.path}`,
    };
  }

  /** The server may take a row next time that it has refused now, so the files of those parts stay incomplete. */
  markComplete(partsWithRefusals: readonly number[]): Promise<void> {
    return this.#mark(
      'isComplete',
      ({ parts }, { exportId }) =>
        exportId === this.folder.exportId && !partsWithRefusals.some((part) => parts?.includes(part) ?? true),
    );
  }

  markVerified(): Promise<void> {
    return this.#mark('isVerified', () => true);
  }

  async #mark(
    flag: 'isComplete' | 'isVerified',
    applies: (file: ExportedFile, known: LoadedFile) => boolean,
  ): Promise<void> {
    const record = await this.#read();
    const unchanged = unchangedIn(record);
    const marked = new Set(
      this.plan.table.sourceFiles?.files.flatMap((file) => {
        const known = unchanged(file);
        return known && !known[flag] && applies(file, known) ? [known] : [];
      }),
    );
    if (marked.size > 0) await this.#write(record.map((file) => (marked.has(file) ? { ...file, [flag]: true } : file)));
  }

  async #read(): Promise<LoadedFile[]> {
    if (!this.plan.table.sourceFiles) return [];
    const record =
      (await this.#records.read<LoadedFile[]>(this.#path)) ??
      (await loadedByFirstRelease(this.folder, this.plan.table.name, this.targetId));
    return record.filter(({ loadedAt }) => loadedAt > this.truncatedAt);
  }

  #write(record: readonly LoadedFile[]): Promise<void> {
    return this.#records.write(this.#path, Buffer.from(JSON.stringify(record)));
  }
}

/** The records of every table that has had this name. An export need not know which of them it will meet. */
export async function loadsInto(folder: ExportFolder, { name, to = '' }: TableSpec): Promise<LoadedFile[][]> {
  const records = await recordsOf(folder).readAll<LoadedFile[]>(`${pathSegment(to)}/`);
  return records.length > 0 ? records : [await loadedByFirstRelease(folder, name)];
}

function recordsOf({ store, jobName }: ExportFolder): ExportFolder {
  return new ExportFolder(store, jobName, '.loaded');
}

/** Release 0.1.0 kept no record, but the plan of the last export that it imported lists the files. */
async function loadedByFirstRelease(own: ExportFolder, name: string, targetId?: string): Promise<LoadedFile[]> {
  for (const folder of await exportsOf(own.store, own.jobName)) {
    if (folder.exportId >= own.exportId) continue;
    const record = await readExportRecord(folder);
    if (record?.source) break;
    const wasImported = await folder.exists(targetId === undefined ? startPath(1) : originPath(targetId));
    const plan = wasImported ? await folder.read<ExportPlan>(tableRecords(name, 0).plan) : undefined;
    const files = plan && filesOf(plan.table);
    if (!files) continue;
    const { writeTime } = await folder.table(name);
    const { startedAt } = await folder.require<{ startedAt: string }>(
      startPath((await importState(folder))?.generation ?? 1),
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
