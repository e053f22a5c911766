import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { writeLimits } from '../../connectors/cassandra/write/limits';
import { isNonIdempotent } from '../../connectors/cassandra/write/non-idempotent';
import { cqlTable } from '../../model/cql/cql-names';
import { formatCqlType } from '../../model/cql/cql-type';
import { isKeyColumn, withRole } from '../../model/cql/table-schema';
import { RefusedError } from '../../model/errors/errors';
import { digestOf } from '../../model/job/identity';
import type { TableSpec } from '../../model/job/job';
import { parseWriteTime } from '../../model/job/parse';
import type { StagedTable } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import type { ImportInput, ImportPlanSummary } from '../../model/workflow/migration-steps';
import { type Connections, folderOf } from '../context/connections';
import { checkTargetClock } from '../prepare/clock-skew';
import { type ImportPlan, importPaths } from '../records/import-records';
import { hasDistinctKeyHashes } from './keys/distinct-hashes';
import { planTarget } from './target-plan';

const DEFAULT_GC_GRACE_SECONDS = 864_000;
/** At 32 bytes a key, one range's search needs about 100 MB. */
const KEYS_A_RANGE = 2_000_000;
/** What a write needs beside its values. */
const MUTATION_MARGIN = 4096;

export async function planImport(
  connections: Connections,
  step: ImportInput & { readonly allowStale: boolean },
  task: Task,
): Promise<ImportPlanSummary> {
  const folder = await folderOf(connections, step);
  const cluster = await connections.target(step.job);
  const table = await folder.table(step.table.name);
  const { mapping } = await planTarget(cluster, step.job, step.table, table);
  if (!step.allowStale) refuseStale(step.exportId, table, mapping);
  await checkTargetClock(cluster, step.exportId, table, step.table);
  await folder.checkPresent(table.parts);
  const planId = planIdOf(table, step.table, mapping);
  const { keyRanges } = await folder.once(importPaths(step.generation, table.name, planId).plan, async () => {
    const plan = await newImportPlan(cluster, table, step.table, mapping);
    return plan.keyRanges > 0 && (await hasDistinctKeyHashes(folder, plan, task)) ? { ...plan, keyRanges: 0 } : plan;
  });
  return { planId, parts: table.parts.length, keyRanges, losses: mapping.losses };
}

export async function newImportPlan(
  cluster: Cluster,
  table: StagedTable,
  spec: TableSpec,
  mapping: TableMapping,
): Promise<ImportPlan> {
  const searchesKeys =
    !mapping.keyIsUnique || !mapping.staticsAgree || withRole(mapping.columns, 'static').some(isNonIdempotent);
  return {
    table,
    mapping,
    writeTime: writeTimeOf(table, spec),
    maxRowBytes: (await writeLimits(cluster)).mutationBytes - MUTATION_MARGIN,
    keyRanges: searchesKeys ? Math.ceil(table.rows / KEYS_A_RANGE) : 0,
  };
}

function writeTimeOf(table: StagedTable, { write }: TableSpec): string {
  return write?.timestamp === undefined ? table.writeTime : String(parseWriteTime(write.timestamp));
}

/** The same before the table is created and after, when its other columns come back in another order. */
export function planIdOf(table: StagedTable, spec: TableSpec, mapping: TableMapping): string {
  const others = mapping.columns.filter((column) => !isKeyColumn(column)).sort((a, b) => (a.name < b.name ? -1 : 1));
  const columns = [...mapping.columns.filter(isKeyColumn), ...others].map(({ name, role, type, origin }) => [
    name,
    role,
    formatCqlType(type),
    'rule' in origin
      ? [origin.rule, origin.inputs.map((input) => [input.staged, formatCqlType(input.type)])]
      : origin.staged,
  ]);
  return digestOf([cqlTable(mapping), columns, writeTimeOf(table, spec)]);
}

/** Once a tombstone is purged, an older write that is replayed brings its row back. */
export function refuseStale(exportId: string, table: StagedTable, mapping: TableMapping): void {
  const [grace, age] = [graceOf(mapping), ageOf(table.readTime)];
  if (age <= grace) return;
  throw new RefusedError(
    `Export ${exportId} is ${Math.ceil(age)} s old, and gc_grace_seconds of ${cqlTable(mapping)} is ${grace}, so it could bring back rows that were deleted there since. ` +
      'Make a new export or raise gc_grace_seconds. If nothing was deleted, add --allow-stale.',
  );
}

/** What a job is told that has allowed it. */
export function staleWarnings(table: StagedTable, mapping: TableMapping): string[] {
  const [grace, age] = [graceOf(mapping), ageOf(table.readTime)];
  const warning = `The export is ${Math.ceil(age)} s old, and gc_grace_seconds is ${grace}: rows that were deleted since may be back.`;
  return age <= grace ? [] : [warning];
}

/** Like `refuseStale`, for files that would be written again at these times, which are those of their first load. */
export function refuseStaleFiles(writeTimes: readonly string[], mapping: TableMapping): void {
  const grace = graceOf(mapping);
  if (writeTimes.every((time) => ageOf(time) <= grace)) return;
  throw new RefusedError(
    `Unchanged files would be written again that were first loaded more than gc_grace_seconds (${grace}) ago, which could ` +
      `bring back rows that were deleted from ${cqlTable(mapping)} since. Leave those files out of \`from\`. If nothing was ` +
      'deleted, add --allow-stale. To overwrite all later changes, run the job with --reload.',
  );
}

const graceOf = ({ options }: TableMapping): number => Number(options.gc_grace_seconds ?? DEFAULT_GC_GRACE_SECONDS);
/** In seconds, of a time in microseconds. */
const ageOf = (time: string): number => (Date.now() - Number(BigInt(time) / 1000n)) / 1000;
