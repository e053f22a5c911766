import { readTableSchema } from '../../connectors/cassandra/cql/schema';
import type { Snapshot, Source } from '../../connectors/source/source';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { readableBy } from '../../connectors/transform/readable-tables';
import { TransformSource } from '../../connectors/transform/transform-source';
import { parseTableName } from '../../model/cql/cql-names';
import type { CqlColumn } from '../../model/cql/table-schema';
import { type JobRef, type TableSpec, tableSpec } from '../../model/job/job';
import type { StagedTable } from '../../model/manifest/manifest';
import type { Epoch, TableInput } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import {
  EXPORT_RECORD,
  type ExportRecord,
  epochOf,
  exportPaths,
  type SnapshotRecord,
  snapshotPath,
  wantsSnapshot,
} from '../records/export-records';

/** What every step of one table's export starts from. */
export interface TableContext {
  readonly folder: ExportFolder;
  readonly source: Source;
  readonly snapshot: Snapshot | undefined;
  /** Microseconds since 1970: a time before any of the table's rows was read. */
  readonly readTime: string;
  /** The snapshot number that its records are under. A table that reads no snapshot stays at 0. */
  readonly epoch: number;
}

export async function tableContext(connections: Connections, input: TableInput & Epoch): Promise<TableContext> {
  const folder = await folderOf(connections, input);
  if (input.table.transform !== undefined) return transformContext(folder, input);
  const source = await connections.source(input.job);
  const epoch = epochOf(input.table, input.epoch);
  const { snapshot, time } = await folder.require<SnapshotRecord>(snapshotPath(epoch));
  return { folder, source, epoch, readTime: time, snapshot: wantsSnapshot(input.table) ? snapshot : undefined };
}

async function transformContext(folder: ExportFolder, { table, epoch }: TableInput & Epoch): Promise<TableContext> {
  const { job, tables } = await folder.requireCached<ExportRecord>(EXPORT_RECORD);
  const specs = tables.map((ref) => tableSpec(job, ref));

  const source = new TransformSource(folder, {
    ...readableBy(table, specs),
    table: (name) => finalizedTable(folder, name, epoch),
  });
  // Its rows get the time of the oldest snapshot that it may read, so that they never overwrite a later write.
  const { time } = await folder.require<SnapshotRecord>(
    snapshotPath(Math.min(...specs.map((spec) => epochOf(spec, epoch)))),
  );
  return { folder, source, epoch, readTime: time, snapshot: undefined };
}

/** A table that this export has finished. */
export async function finalizedTable(folder: ExportFolder, name: string, epoch: number): Promise<StagedTable> {
  const { job, tables } = await folder.requireCached<ExportRecord>(EXPORT_RECORD);
  const ref = tables.find((table) => table.name === name);
  return folder.require<StagedTable>(exportPaths(name, ref ? epochOf(tableSpec(job, ref), epoch) : epoch).table);
}

/** The columns of the table that `to` names, where the worker knows the target and the table exists. */
export async function targetColumnsOf(
  connections: Connections,
  job: JobRef,
  spec: TableSpec,
): Promise<readonly CqlColumn[] | undefined> {
  if (spec.to === undefined || !connections.has(job.target)) return undefined;
  return (await readTableSchema(await connections.target(job), parseTableName(spec.to, 'to')))?.columns;
}
