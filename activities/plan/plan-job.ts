import type { Split } from '../../connectors/source/source';
import { mapInParallel } from '../../model/concurrency/parallel';
import { cqlTable } from '../../model/cql/cql-names';
import { formatCqlType } from '../../model/cql/cql-type';
import { type ColumnRole, primaryKeyText } from '../../model/cql/table-schema';
import type { Job } from '../../model/job/job';
import { parseWriteTime } from '../../model/job/parse';
import type { TableLayout } from '../../model/manifest/manifest';
import type { MappedColumn, TableMapping } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import { droppedColumnProblems } from '../import/dropped-columns';
import { planTargetObjects } from '../import/indexes';
import { type InspectedTable, inspectJob, withTableName } from '../prepare/inspect-job';
import { targetIdOf } from '../records/import-records';
import { NotMeasured } from '../report/inputs/not-measured';
import { type StorageImpact, storageImpact } from '../report/storage/impact';
import { estimateTableSize } from './estimate-size';
import { type Sample, sampleTable } from './sample';

export interface PlannedColumn {
  readonly name: string;
  /** Its name in the source, or the rule that derives it. */
  readonly source: string;
  readonly sourceType?: string | undefined;
  /** For a table that is only staged, the type that a created table would give it. */
  readonly cqlType: string;
  readonly role?: ColumnRole;
  readonly descending?: boolean;
}

export interface TablePlan {
  readonly name: string;
  readonly from: string;
  readonly to?: string | undefined;
  /** Whether the target table already exists. */
  readonly exists?: boolean | undefined;
  readonly estimatedRows?: number | undefined;
  readonly chunks: number;
  readonly method: string;
  readonly columns: readonly PlannedColumn[];
  readonly cql: readonly string[];
  readonly losses: readonly string[];
  readonly warnings: readonly string[];
  readonly sample?: Sample | undefined;
}

export interface JobPlan {
  readonly tables: readonly TablePlan[];
  readonly storage: StorageImpact;
  readonly notMeasured: readonly string[];
}

/** What a run of the job would do now. It writes nothing. `sampleRows` may be 0. */
export async function planJob(
  connections: Connections,
  job: Job,
  { sampleRows, nodeBytes }: { readonly sampleRows: number; readonly nodeBytes: number },
  task: Task,
): Promise<JobPlan> {
  const { tables } = await inspectJob(connections, job, { importing: true }, task);
  const notMeasured = new NotMeasured(connections, task);
  const planned = await mapInParallel(tables, 4, (table) =>
    withTableName(table.spec.name, async () => {
      const split = await table.source.split({ jobName: job.name, spec: table.spec, table: table.description }, task);
      const plan = await planTable(job, table, split, sampleRows, task);
      const inTarget = await checkTarget(connections, job, table);
      return {
        plan,
        inTarget,
        sizes: await estimateTableSize(connections, job, notMeasured, table, split.chunks, task),
      };
    }),
  );
  // Tables share their keyspace and user types, so statements and warnings are listed only once.
  const listed = new Set<string>();
  const unlisted = (texts: readonly string[]): string[] =>
    texts.filter((text) => !listed.has(text) && listed.add(text));
  return {
    tables: planned.map(({ plan, inTarget }) => ({
      ...plan,
      cql: unlisted([...plan.cql, ...inTarget.cql]),
      warnings: [...plan.warnings, ...unlisted(inTarget.warnings)],
    })),
    storage: storageImpact(
      planned.map(({ sizes }) => sizes),
      nodeBytes,
    ),
    notMeasured: notMeasured.sentences,
  };
}

async function planTable(
  job: Job,
  inspected: InspectedTable,
  { chunks, method }: Split<unknown>,
  sampleRows: number,
  task: Task,
): Promise<TablePlan> {
  const { spec, source, description: table, target } = inspected;
  const mapping = target?.mapping;
  const request = { jobName: job.name, spec, table };
  // A transform reads staged tables, and there are none yet.
  const canSample = spec.transform === undefined;
  const warnings = [
    ...table.warnings,
    ...(mapping && !mapping.keyIsUnique ? [keyWarning(mapping, spec.onDuplicateKey)] : []),
    ...(sampleRows > 0 && !canSample ? ['a transform has no sample before its tables are staged'] : []),
  ];
  return {
    name: spec.name,
    from: spec.from ?? (spec.query === undefined ? 'a transform' : 'a query'),
    to: mapping && cqlTable(mapping),
    exists: target && target.existing !== undefined,
    estimatedRows: table.estimatedRows,
    chunks: chunks.length,
    method,
    columns: mapping
      ? mapping.columns.map((column) => targetColumn(column, table.layout))
      : table.layout.columns.map(stagedColumn),
    cql: target?.cql ?? [],
    losses: mapping?.losses ?? [],
    warnings,
    sample:
      sampleRows > 0 && canSample
        ? await sampleTable(source, { ...request, chunks }, mapping, sampleRows, task)
        : undefined,
  };
}

/** The indexes to create after the load, and what the import would warn about or refuse. */
async function checkTarget(
  connections: Connections,
  job: Job,
  { spec, description: { layout }, target }: InspectedTable,
): Promise<Pick<TablePlan, 'cql' | 'warnings'>> {
  if (!target) return { cql: [], warnings: [] };
  const { mapping, existing } = target;
  const writeTime = parseWriteTime(spec.write?.timestamp ?? Date.now() * 1000);
  const cluster = await connections.target(job);
  const dropped = existing ? await droppedColumnProblems(cluster, layout, mapping, writeTime) : [];
  const targetId = existing && targetIdOf(existing);
  const jobFolder = { store: await connections.staging(job), jobName: job.name };
  const { cql, warnings } = await planTargetObjects(cluster, jobFolder, { layout, mapping, targetId });
  return { cql, warnings: [...dropped.map(({ message }) => message), ...warnings] };
}

function keyWarning({ columns }: TableMapping, onDuplicateKey: string | undefined): string {
  const then = onDuplicateKey === 'keep-one' ? 'keeps one of each' : 'stops if there are any';
  return `the key ${primaryKeyText(columns)} is not known to be unique, so the import looks for colliding rows first, and ${then}`;
}

function stagedColumn({ name, sourceName, sourceType, cqlType }: TableLayout['columns'][number]): PlannedColumn {
  return { name, source: sourceName, sourceType, cqlType };
}

function targetColumn({ name, type, role, descending, origin }: MappedColumn, layout: TableLayout): PlannedColumn {
  const from = 'staged' in origin ? layout.columns[origin.staged] : undefined;
  const rule = Object.entries('rule' in origin ? origin.rule : {}).map(([key, value]) => `${key}: ${value}`);
  const source = from?.sourceName ?? `{${rule.join(', ')}}`;
  return { name, source, sourceType: from?.sourceType, cqlType: formatCqlType(type), role, descending };
}
