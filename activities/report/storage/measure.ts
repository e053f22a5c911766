/** Measures the sizes of a run's tables in the source and the target, or else estimates them from one part. */

import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { readTableSchema } from '../../../connectors/cassandra/cql/schema';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { StagedPart } from '../../../connectors/rows/staged-part';
import type { Source } from '../../../connectors/source/source';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { cqlTable } from '../../../model/cql/cql-names';
import type { JobRef } from '../../../model/job/job';
import { rowsIn } from '../../../model/manifest/manifest';
import { mapTable, type TableMapping } from '../../../model/mapping/mapping';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import type { Connections } from '../../context/connections';
import { runDirectly } from '../../context/direct-task';
import type { NotMeasured } from '../inputs/not-measured';
import type { TableWork } from '../inputs/table-work';
import type { Size, TableSizes } from './impact';
import { replicasOf } from './replicas';
import { estimateSstables, type SampleRow } from './sstable-estimate';
import { type DiskUse, diskUse } from './table-stats';

const SAMPLE_ROWS = 10_000;
/** A live table always has a few writes in memory. */
const TOLERATED_UNFLUSHED = 0.05;
const ESTIMATED = 'Sizes in Cassandra are estimated';

interface MeasureContext {
  readonly connections: Connections;
  readonly job: JobRef;
  readonly folder: ExportFolder;
  readonly notMeasured: NotMeasured;
  readonly task: Task;
}

export async function measureStorage(setting: MeasureContext, work: readonly TableWork[]): Promise<TableSizes[]> {
  const { connections, job, notMeasured } = setting;
  const hasTarget = work.some(({ importPlan, spec }) => importPlan ?? spec?.to);
  const [source, cluster] = await Promise.all([
    notMeasured.attempt('Sizes in the source are missing', async () => {
      const opened = await connections.source(job);
      await opened.check();
      return opened;
    }),
    hasTarget
      ? notMeasured.attempt(`${ESTIMATED}, and the replication factor is assumed`, () => connections.target(job))
      : undefined,
  ]);
  const measured = cluster && (await measuredUse(setting, cluster, work));
  return mapInParallel(work, 4, async (table) => ({
    name: table.name,
    from: table.spec?.from,
    source: source && (await sourceSize(setting, source, table)),
    staged: { bytes: sumOf(table.parts, ({ bytes }) => bytes), measured: true },
    ...(await notMeasured.attempt(
      'The size in Cassandra is missing',
      () => cassandraSizes(setting, cluster, table, measured?.get(table)),
      table.name,
    )),
  }));
}

async function sourceSize(
  { notMeasured }: MeasureContext,
  source: Source,
  { name, spec, plan }: TableWork,
): Promise<Size | undefined> {
  if (spec?.transform !== undefined) return undefined;
  const measure = async (): Promise<Size | undefined> => {
    const size = plan && (await source.size?.(plan.table));
    if (!size)
      notMeasured.add(
        'The source reports no size. This is usual for a view, a query, or a table that is not on disk yet',
        name,
      );
    return size;
  };
  return notMeasured.attempt('The size in the source is missing', measure, name);
}

/** Measures the fully imported tables. Tables that share a target divide its size by their row counts. */
async function measuredUse(
  { notMeasured, task }: MeasureContext,
  cluster: Cluster,
  work: readonly TableWork[],
): Promise<Map<TableWork, DiskUse> | undefined> {
  const targetOf = ({ importPlan }: TableWork): string => (importPlan ? cqlTable(importPlan.mapping) : '');
  const done = work.filter(({ importPlan, imported, parts }) => importPlan && imported.length === parts.length);
  if (done.length === 0) return undefined;
  const setting = `connections.${cluster.config.name}.nodetool`;
  if (!cluster.config.nodetool) return void notMeasured.add(`${ESTIMATED}. To measure them, set ${setting}`);
  return notMeasured.attempt(`${ESTIMATED}, because ${setting} failed`, async () => {
    const targets = new Map(done.map((table) => [targetOf(table), table.importPlan?.mapping as TableMapping]));
    const found = await mapInParallel([...targets.values()], 8, (mapping) => readTableSchema(cluster, mapping));
    const live = found.filter((table) => table !== undefined);
    const uses = live.length > 0 ? await diskUse(cluster, live, notMeasured, task.signal) : undefined;
    const shares = new Map<TableWork, DiskUse>();
    for (const table of done) {
      const use = uses?.get(targetOf(table));
      if (!use) notMeasured.add(`${ESTIMATED} for a table that is no longer there`, table.name);
      else if (use.unflushed > use.compressed * TOLERATED_UNFLUSHED)
        notMeasured.add(
          `${ESTIMATED} for a table with rows in memory. Run \`nodetool flush\`, then run the report again`,
          table.name,
        );
      else {
        const weight = ({ parts }: TableWork): number => Math.max(1, rowsIn(parts));
        const sharing = done.filter((other) => targetOf(other) === targetOf(table));
        const share = weight(table) / sumOf(sharing, weight);
        shares.set(table, { ...use, compressed: use.compressed * share, uncompressed: use.uncompressed * share });
      }
    }
    return shares;
  });
}

async function cassandraSizes(
  setting: MeasureContext,
  cluster: Cluster | undefined,
  table: TableWork,
  use: DiskUse | undefined,
): Promise<Partial<TableSizes> | undefined> {
  const { name, spec, staged, importPlan, imported } = table;
  if (!importPlan && spec?.to === undefined) return undefined;
  if (!staged)
    return void setting.notMeasured.add('A size in Cassandra is estimated only once the table is exported', name);
  const mapping = importPlan?.mapping ?? mapTable(staged, { ...spec, name }, { userTypes: [] });
  const replicas = await replicasOf(cluster, setting.job, mapping.keyspace);
  if (use) {
    const oneCopy = (bytes: number): Size => ({ bytes: Math.round(bytes / replicas.count), measured: true });
    return { replicas, uncompressed: oneCopy(use.uncompressed), compressed: oneCopy(use.compressed) };
  }
  const rows = staged.rows - sumOf(imported, (part) => part.rows - part.written);
  return { replicas, ...estimateSstables(mapping, await sampleOf(setting, table, mapping), rows) };
}

/** Samples the middle part in token order, which keeps partitions whole. A task of its own frees the copy at once. */
async function sampleOf(
  { folder, task }: MeasureContext,
  { staged }: TableWork,
  mapping: TableMapping,
): Promise<SampleRow[]> {
  const file = staged?.parts[staged.parts.length >> 1];
  if (!staged || !file) return [];
  const encoding = new RowEncoding(staged, { mapping, writeTime: staged.writeTime, maxRowBytes: 2 ** 30 });
  const read = async (part: StagedPart): Promise<SampleRow[]> => {
    for await (const block of part.blocks(encoding)) {
      const rows = [...block.byToken().subarray(0, SAMPLE_ROWS)];
      return rows.map((row) => ({ cells: block.cells(row), writeTime: block.writeTime(row) }));
    }
    return [];
  };
  return runDirectly((own) => StagedPart.use(folder, staged, file, own, read), { signal: task.signal });
}
