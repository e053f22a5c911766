import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { writeLimits } from '../../connectors/cassandra/write/limits';
import { isNonIdempotent } from '../../connectors/cassandra/write/non-idempotent';
import { cqlTable } from '../../model/cql/cql-names';
import { formatCqlType } from '../../model/cql/cql-type';
import { isKeyColumn, withRole } from '../../model/cql/table-schema';
import { digestOf } from '../../model/job/identity';
import type { TableSpec } from '../../model/job/job';
import type { StagedTable } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import type { ImportInput, ImportPlanSummary } from '../../model/workflow/migration-steps';
import { checkTargetClock } from '../context/clock-skew';
import { type Connections, folderOf } from '../context/connections';
import { writeTimeOf } from '../records/export-records';
import { type ImportPlan, importPaths } from '../records/import-records';
import { hasDistinctKeyHashes } from './keys/distinct-hashes';
import { refuseStale } from './stale-export';
import { planTarget } from './target-plan';

/** At 32 bytes a key, one range's search needs about 100 MB. */
const KEYS_PER_RANGE = 2_000_000;
/** Room for a mutation's overhead. */
const MUTATION_MARGIN = 4096;

export async function planImport(
  connections: Connections,
  input: ImportInput & { readonly allowStale: boolean },
  task: Task,
): Promise<ImportPlanSummary> {
  const folder = await folderOf(connections, input);
  const cluster = await connections.target(input.job);
  const table = await folder.table(input.table.name);
  const { mapping } = await planTarget(cluster, input.job, input.table, table);
  if (!input.allowStale) refuseStale(input.exportId, table, mapping);
  await checkTargetClock(cluster, input.exportId, table, input.table);
  await folder.checkPresent(table.parts);
  const planId = planIdOf(table, input.table, mapping);
  const { keyRanges } = await folder.once(importPaths(input.generation, table.name, planId).plan, async () => {
    const plan = await newImportPlan(cluster, table, input.table, mapping);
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
    writeTime: writeTimeOf(spec, table.writeTime),
    maxRowBytes: (await writeLimits(cluster)).mutationBytes - MUTATION_MARGIN,
    keyRanges: searchesKeys ? Math.ceil(table.rows / KEYS_PER_RANGE) : 0,
  };
}

/** Stays the same once the table is created, although Cassandra then lists the non-key columns in another order. */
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
  return digestOf([cqlTable(mapping), columns, writeTimeOf(spec, table.writeTime)]);
}
