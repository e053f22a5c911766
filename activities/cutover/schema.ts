/** The old table's indexes and other schema objects, and whether the new table has them too. */

import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { readReplication } from '../../connectors/cassandra/cql/schema';
import { createIndexes, indexPlanFor, notCopiedTo } from '../../connectors/cassandra/schema-objects/copy-objects';
import { type UnbuiltIndexes, unbuiltIndexes } from '../../connectors/cassandra/schema-objects/index-builds';
import { readSchemaObjects } from '../../connectors/cassandra/schema-objects/read-objects';
import { cqlTable } from '../../model/cql/cql-names';
import { optionText, type TableSchema } from '../../model/cql/table-schema';
import type { IndexState, SchemaState } from '../../model/cutover/cluster-state';
import type { CutoverDefinition } from '../../model/cutover/definition';
import { RefusedError } from '../../model/errors/errors';
import type { IndexPlan } from '../../model/schema-objects/indexes';
import type { CopyTarget } from '../../model/schema-objects/schema-objects';
import { counted } from '../../model/text/counts';
import { type CutoverStep, withControl } from './context';

/** The status is stored in the workflow's memo, which must stay small. */
const [SHOWN_WARNINGS, WARNING_LENGTH, SHOWN_NODES] = [30, 2000, 3];

function copyTargetOf({ to }: CutoverDefinition): CopyTarget {
  const kept = to.columns.filter((column) => !('derive' in column));
  return { table: to, columnNames: new Map(kept.map(({ name }) => [name, name])) };
}

export async function compareSchemas(
  cluster: Cluster,
  definition: CutoverDefinition,
  oldTable: TableSchema,
): Promise<SchemaState> {
  const [source, target] = [await readSchemaObjects(cluster, definition.from), copyTargetOf(definition)];
  const plan = await indexPlanFor(cluster, source, target);
  const notCopied = [
    ...(await replicationWarnings(cluster, definition)),
    ...plan.warnings,
    ...(await notCopiedTo(cluster, source, target)),
  ];
  return {
    indexes: await indexStateOf(cluster, definition, plan),
    alteredColumns: alteredColumns(definition.from, oldTable),
    notCopied: shortened(notCopied),
  };
}

export const copyIndexes: CutoverStep<'copyIndexes'> = (connections, { job }, task) => {
  const copying = withControl(connections, job, async (control, cluster) => {
    const { definition } = await control.record();
    const source = await readSchemaObjects(cluster, definition.from);
    const [refusal] = (await createIndexes(cluster, source, copyTargetOf(definition))).refusals;
    if (refusal)
      throw new RefusedError(`${refusal} Create it yourself, or drop the old table's index if nothing needs it.`);
  });
  return task.waitFor(copying);
};

async function replicationWarnings(cluster: Cluster, { from, to }: CutoverDefinition): Promise<string[]> {
  if (from.keyspace === to.keyspace) return [];
  const before = (await readReplication(cluster, from.keyspace)) ?? {};
  const after = (await readReplication(cluster, to.keyspace)) ?? {};
  const replicas = (factor = '0'): number => Number.parseInt(factor, 10) || 0;
  const total = (replication: typeof before): number =>
    Object.values(replication).reduce((sum, factor) => sum + replicas(factor), 0);
  const hasFewer =
    before.class === after.class
      ? Object.keys(before).some((key) => replicas(after[key]) < replicas(before[key]))
      : total(after) < total(before);
  if (!hasFewer) return [];
  return [
    `${cqlTable(to)} has fewer replicas than ${cqlTable(from)}: ${optionText(after)} against ${optionText(before)}. ` +
      'Unless that is meant, alter its keyspace and repair it.',
  ];
}

async function indexStateOf(
  cluster: Cluster,
  { to }: CutoverDefinition,
  { present, missing }: IndexPlan,
): Promise<IndexState | undefined> {
  if (present.length + missing.length === 0) return undefined;
  const nodes = await unbuiltIndexes(cluster, to.keyspace, present);
  const hidden = nodes.length - SHOWN_NODES;
  const texts = nodes.slice(0, SHOWN_NODES).map((node) => unbuiltText(node, to));
  return {
    present,
    missing: missing.map(({ name }) => name),
    unbuilt: [...texts, ...(hidden > 0 ? [`${counted(hidden, 'more node')} too`] : [])].join('; ') || undefined,
  };
}

function unbuiltText({ node, names, state }: UnbuiltIndexes, { keyspace, table }: TableSchema): string {
  return {
    building: `${node} is building ${names.join(', ')}`,
    unreachable: `${node} does not say what it has built (it is down, or the user needs GRANT SELECT ON system."IndexInfo")`,
    idle: `${node} has not built ${names.join(', ')} (if that lasts, run nodetool rebuild_index ${keyspace} ${table} ${names.join(' ')} there)`,
  }[state];
}

function alteredColumns(before: TableSchema, now: TableSchema): string[] {
  const [were, are] = [before.columns.map(({ name }) => name), now.columns.map(({ name }) => name)];
  return [...were, ...are].filter((name) => were.includes(name) !== are.includes(name));
}

function shortened(warnings: readonly string[]): string[] {
  const hidden = warnings.length - SHOWN_WARNINGS;
  const rest = "DESCRIBE KEYSPACE in cqlsh shows the old keyspace's whole schema.";
  return [
    ...warnings
      .slice(0, SHOWN_WARNINGS)
      .map((text) => (text.length > WARNING_LENGTH ? `${text.slice(0, WARNING_LENGTH)}… ${rest}` : text)),
    ...(hidden > 0 ? [`${counted(hidden, 'more object')} will not be copied. ${rest}`] : []),
  ];
}
