import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { readDroppedColumns } from '../../connectors/cassandra/cql/schema';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { pathSegment } from '../../connectors/staging/store';
import { cqlTable } from '../../model/cql/cql-names';
import { RefusedError } from '../../model/errors/errors';
import { digestOf } from '../../model/job/identity';
import type { TableSpec } from '../../model/job/job';
import {
  afterLoad,
  type ExportedFile,
  type LoadedFile,
  type PartLoad,
  partLoads,
  unchangedIn,
} from '../../model/manifest/loaded-files';
import { rowsIn } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';
import { counted } from '../../model/text/counts';
import type { PlannedImportInput } from '../../model/workflow/migration-steps';
import type { ImportPlan, PartRecord } from '../records/import-records';
import { loadedByFirstRelease, loadedFilesFolder } from '../records/loaded-file-records';
import { planIdOf } from './plan-import';
import { refuseStaleFiles } from './stale-export';

/** The record of which files a job has loaded into one table. It is kept when the job's exports are removed. */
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
    this.#records = loadedFilesFolder(folder);
    this.#path = `${pathSegment(cqlTable(plan.mapping))}/${targetId}.json`;
  }

  /** Decides what this import writes, and at what times, before it writes anything. Returns warnings. */
  async begin(input: PlannedImportInput, cluster: Cluster, loadedAt: number): Promise<string[]> {
    const { table, mapping, writeTime } = this.plan;
    if (!table.sourceFiles) return [];
    const { files } = table.sourceFiles;
    const spec = input.table;
    const load = {
      exportId: input.exportId,
      settings: this.#settingsOf(spec),
      writeTime,
      hasOwnTime: spec.write?.timestamp !== undefined || table.writeTime !== table.readTime,
      loadedAt,
      reload: input.reload ?? false,
    };
    const record = afterLoad(await this.#read(), files, load);

    const parts = partLoads(record, table, load);
    const earlier = parts.filter((part) => part.writeTime !== writeTime);
    const oldTimes = earlier.filter((part) => !part.isLoaded).map((part) => part.writeTime);
    if (!input.allowStale) refuseStaleFiles(oldTimes, mapping);
    if (oldTimes.length > 0 && mapping.columns.some(({ type }) => type.kind === 'counter'))
      throw new RefusedError(
        `Files that were loaded before would be written again, which would undo what was added to the counters of ${cqlTable(mapping)} ` +
          'since. Leave those files out of `from`, or add --reload to accept that.',
      );
    await refuseHiddenColumns(cluster, mapping, earlier);
    await this.#records.overwrite(this.#path, record);

    const rowsWhere = (test: (part: PartLoad) => boolean): number =>
      rowsIn(table.parts.filter((_, index) => test(parts[index] as PartLoad)));
    const warning = (action: string, rows: number): string[] =>
      rows > 0
        ? [
            `${action}: ${counted(rows, 'row')} of files that an earlier run loaded. Writes and deletes in the target since then are kept. To overwrite those, add --reload.`,
          ]
        : [];
    const skipped = rowsWhere((part) => part.isLoaded);
    const rewritten = rowsWhere((part) => !part.isLoaded && part.writeTime !== writeTime);
    return [
      ...warning('Not written again, and reported with the counts of their first load', skipped),
      ...warning('Written again, with the write time of their first load', rewritten),
    ];
  }

  async parts(spec: TableSpec): Promise<PartLoad[]> {
    const { table, writeTime } = this.plan;
    const load = { exportId: this.folder.exportId, writeTime, settings: this.#settingsOf(spec) };
    return partLoads(await this.#read(), table, load);
  }

  /** What a verification needs to know about earlier loads. */
  async history(spec: TableSpec) {
    const parts = await this.parts(spec);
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

  markComplete(done: readonly (PartRecord | undefined)[]): Promise<void> {
    return this.#update((known, { parts }) => {
      const records = parts?.map((part) => done[part]) ?? done;
      if (records.includes(undefined) || !(known.isComplete || known.exportId === this.folder.exportId)) return known;
      const refusedKeys = records.flatMap((record) => record?.refusedKeys ?? []);
      const hasCollisions = records.some((record) => record?.hasCollisions);
      return { ...known, isComplete: true, refusedKeys, hasCollisions };
    });
  }

  markVerified(spec: TableSpec): Promise<void> {
    const settings = this.#settingsOf(spec);
    return this.#update((known) => (known.settings === settings ? { ...known, isVerified: true } : known));
  }

  /** Changes the record of each of this export's files. */
  async #update(change: (known: LoadedFile, file: ExportedFile) => LoadedFile): Promise<void> {
    const record = await this.#read();
    const unchanged = unchangedIn(record);
    const fileOf = new Map(this.plan.table.sourceFiles?.files.map((file) => [unchanged(file), file]));
    const updated = record.map((known) => {
      const file = fileOf.get(known);
      return file ? change(known, file) : known;
    });
    if (JSON.stringify(updated) !== JSON.stringify(record)) await this.#records.overwrite(this.#path, updated);
  }

  /** A digest of every setting that decides which rows of the target a file gives. */
  #settingsOf(spec: TableSpec): string {
    const { table, mapping, maxRowBytes } = this.plan;
    const mappingId = planIdOf({ ...table, writeTime: '0' }, { ...spec, write: undefined }, mapping);
    return digestOf([table.sourceFiles?.settings, mappingId, spec.onDuplicateKey, maxRowBytes]);
  }

  async #read(): Promise<LoadedFile[]> {
    if (!this.plan.table.sourceFiles) return [];
    const record =
      (await this.#records.read<LoadedFile[]>(this.#path)) ??
      (await loadedByFirstRelease(this.folder, this.plan.table.name, this.targetId));
    return record.filter(({ loadedAt }) => loadedAt > this.truncatedAt);
  }
}

async function refuseHiddenColumns(
  cluster: Cluster,
  mapping: TableMapping,
  earlier: readonly PartLoad[],
): Promise<void> {
  if (earlier.length === 0) return;
  const dropped = await readDroppedColumns(cluster, mapping);
  const hidden = mapping.columns.find(({ name }) => {
    const time = dropped.get(name);
    return time !== undefined && earlier.some(({ writeTime }) => BigInt(writeTime) <= time);
  });
  if (!hidden) return;
  throw new RefusedError(
    `The column ${hidden.name} of ${cqlTable(mapping)} was dropped and added again after unchanged files were loaded, so ` +
      'their values in it are gone. Add --reload to write those files again and overwrite all later changes, or leave them out of `from`.',
  );
}
