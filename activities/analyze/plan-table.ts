import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { readUserTypes } from '../../connectors/cassandra/cql/schema';
import { type CassandraTable, describeTable } from '../../connectors/cassandra/source/describe';
import { estimateTable } from '../../connectors/cassandra/source/estimate';
import { splitRing } from '../../connectors/cassandra/source/split';
import { chooseKeys } from '../../model/analysis/choose-keys';
import type { KeyedTable, KeySettings } from '../../model/analysis/key-plan';
import { cqlTable } from '../../model/cql/cql-names';
import { backfillSpec, defineCutover } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import { ignoring, JobError } from '../../model/errors/errors';
import type { AnalysisSettings } from '../../model/job/analysis-options';
import type { Job, TableSpec } from '../../model/job/job';
import type { TableLayout } from '../../model/manifest/manifest';
import { type MappedColumn, mapTable, type TableMapping } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import { planTarget } from '../import/target-plan';
import type { ExportOrigin, TablePlan } from './records';

/** Where a table's rows come from: its plan, without the keys. */
export interface ReadPlan extends Omit<TablePlan, 'keys'> {
  readonly layout: TableLayout;
  readonly today: readonly MappedColumn[] | undefined;
}

const keyedTable = ({ columns, keyIsUnique }: TableMapping, isExclusive = false): KeyedTable => ({
  columns,
  isUnique: keyIsUnique,
  isExclusive,
});

export async function planScan(
  cluster: Cluster,
  spec: TableSpec,
  { layout, detail: { schema } }: CassandraTable,
  settings: AnalysisSettings,
  task: Task,
): Promise<ReadPlan> {
  const kept = layout.columns.flatMap(({ sourceName }) => schema.columns.filter(({ name }) => name === sourceName));
  const columns = [...new Set([...kept, ...schema.columns])];
  const estimate = await estimateTable(cluster, schema, spec.read?.consistency, task);
  const sampled = estimate && { rows: estimate.rows * settings.sample, bytes: estimate.bytes * settings.sample };
  return {
    name: spec.name,
    origin: { schema, columns, read: spec.read },
    chunks: splitRing(spec, sampled, cluster.nodes.length).chunks.length,
    estimatedRows: sampled && Math.round(sampled.rows),
    settings,
    notes: [],
    layout,
    today: schema.columns.map((column) => {
      const staged = columns.indexOf(column);
      return { ...column, name: layout.columns[staged]?.name ?? column.name, origin: { staged, type: column.type } };
    }),
  };
}

export function planExportRead(spec: TableSpec, origin: ExportOrigin, settings: AnalysisSettings): ReadPlan {
  const { table } = origin;
  return {
    name: spec.name,
    origin,
    chunks: table.parts.length,
    estimatedRows: table.rows,
    settings: { ...settings, sample: 1 },
    notes: settings.sample < 1 ? ['An export has no token ranges to sample, so all of it was read.'] : [],
    layout: table,
    // The table that a job with no key of its own would create.
    today: ignoring(JobError, () => mapTable(table, { name: spec.name, to: spec.to }, { userTypes: [] }).columns),
  };
}

/** Plans a table of a migration job. Without a target connection, it assumes that the target table does not exist. */
export async function planMigration(
  target: Cluster | undefined,
  job: Job,
  spec: TableSpec,
  { layout, today, ...plan }: ReadPlan,
): Promise<TablePlan> {
  const planned = target && (await planTarget(target, job, spec, layout));
  const mapping = planned?.mapping ?? mapTable(layout, spec, { userTypes: [] });
  const userTypes = target ? await readUserTypes(target, mapping.keyspace) : [];
  const keys = chooseKeys({
    layout,
    spec,
    today,
    job: keyedTable(mapping),
    tableWith: (settings) => keyedTable(mapTable(layout, { ...spec, ...settings }, { userTypes })),
  });
  const exists = planned?.existing
    ? [
        `${cqlTable(mapping)} already exists, and its key cannot be changed. For another key, name a new table in \`to\`.`,
      ]
    : [];
  return { ...plan, keys, notes: [...plan.notes, ...exists] };
}

export async function planCutover(
  cluster: Cluster,
  job: CutoverJob,
  settings: AnalysisSettings,
  task: Task,
): Promise<TablePlan> {
  const described = await describeTable(cluster, job.table, task);
  const { schema } = described.detail;
  const tableWith = (key: Partial<KeySettings>): KeyedTable => {
    const changed = { ...job, table: { ...job.table, ...key } };
    const { exclusive } = defineCutover(changed, schema);
    return keyedTable(mapTable(described.layout, backfillSpec(changed, schema), { userTypes: [] }), exclusive);
  };
  const jobTable = tableWith({});
  const { layout, today, ...plan } = await planScan(cluster, job.table, described, settings, task);
  return { ...plan, keys: chooseKeys({ layout, spec: job.table, today, job: jobTable, tableWith }) };
}
