/** The indexes of a copied table, which are created after its rows are loaded. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import * as objects from '../../connectors/cassandra/schema-objects/copy-objects';
import { type UnbuiltIndexes, unbuiltIndexes } from '../../connectors/cassandra/schema-objects/index-builds';
import type { JobFolder } from '../../connectors/staging/export-folder';
import { exportsOf } from '../../connectors/staging/exports';
import { backOffDelay } from '../../model/concurrency/back-off';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableLayout } from '../../model/manifest/manifest';
import type { TableMapping } from '../../model/mapping/mapping';
import type { CopyTarget } from '../../model/schema-objects/schema-objects';
import type { Task } from '../../model/task/task';
import type { CreatedTargetInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import { IMPORTS, importContext } from '../records/import-records';

/** The job stops waiting for a node that has been down, or not building, for this long. */
const BUILD_IDLE_TIMEOUT_MS = 120_000;

/** Marks a table that the job created, and then one whose indexes it has created. */
export const createdPath = (targetId: string): string => `${IMPORTS}indexes/${targetId}/table-created.json`;
const indexedPath = (targetId: string): string => `${IMPORTS}indexes/${targetId}/indexes-created.json`;

/**
 * Which of the source table's indexes and other objects are copied. `targetId` is undefined until the table exists.
 * `cql` is run after the load, and `hasIndexes` says whether there is an index to create or to wait for.
 */
export async function planTargetObjects(
  cluster: Cluster,
  job: JobFolder,
  { layout, mapping, targetId }: { layout: TableLayout; mapping: TableMapping; targetId: string | undefined },
): Promise<{ cql: string[]; hasIndexes: boolean; warnings: string[] }> {
  const source = layout.cassandra?.schemaObjects;
  if (!source) {
    const unrecorded =
      'The export does not record indexes, views or grants, so none is copied. See DESCRIBE TABLE in the source.';
    return { cql: [], hasIndexes: false, warnings: layout.cassandra ? [unrecorded] : [] };
  }
  const target = copyTarget(layout, mapping);
  const [{ present, missing, warnings }, others] = await Promise.all([
    objects.indexPlanFor(cluster, source, target),
    objects.notCopiedTo(cluster, source, target),
  ]);
  const creates = missing.length > 0 && (targetId === undefined || (await mustCreateIndexes(job, targetId)));
  const left = (creates ? [] : missing).map(
    ({ name, cql }) =>
      `The index ${name} is not copied, since ${cqlTable(mapping)} already existed. For the target it is: ${cql};`,
  );
  return {
    cql: creates ? missing.map(({ cql }) => cql) : [],
    hasIndexes: creates || present.length > 0,
    warnings: [...left, ...warnings, ...others],
  };
}

/** Two of these must not run at once, like all changes of the schema. */
export async function createIndexes(
  connections: Connections,
  input: CreatedTargetInput,
  task: Task,
): Promise<objects.CreatedIndexes> {
  const { folder, plan } = await importContext(connections, input);
  const source = plan.table.cassandra?.schemaObjects;
  if (!source) return { names: [], refusals: [] };
  const [cluster, target] = [await connections.target(input.job), copyTarget(plan.table, plan.mapping)];
  // A retry must still report the indexes that the server refused.
  const recorded = await folder.read<objects.CreatedIndexes>(indexedPath(input.targetId));
  if (!(await mustCreateIndexes(folder, input.targetId))) {
    const { present } = await objects.indexPlanFor(cluster, source, target);
    return { names: present, refusals: task.isRetry ? (recorded?.refusals ?? []) : [] };
  }
  return folder.commit(indexedPath(input.targetId), await task.waitFor(objects.createIndexes(cluster, source, target)));
}

export async function awaitIndexes(
  connections: Connections,
  input: CreatedTargetInput & { readonly names: readonly string[] },
  task: Task,
  idleTimeoutMs = BUILD_IDLE_TIMEOUT_MS,
): Promise<{ warnings: string[] }> {
  const { mapping } = (await importContext(connections, input)).plan;
  const cluster = await connections.target(input.job);
  let lastBuilding = Date.now();
  for (let polls = 0; ; polls++) {
    const unbuilt = await task.waitFor(unbuiltIndexes(cluster, mapping.keyspace, input.names));
    if (unbuilt.some(({ state }) => state === 'building')) lastBuilding = Date.now();
    else if (unbuilt.length === 0 || Date.now() - lastBuilding >= idleTimeoutMs)
      return { warnings: unbuilt.map((node) => unbuiltWarning(node, mapping)) };
    await sleep(backOffDelay({ firstMs: 100, maxMs: 3000 }, polls), undefined, { signal: task.signal });
  }
}

function unbuiltWarning({ node, names, state }: UnbuiltIndexes, { keyspace, table }: TableMapping): string {
  const indexes = `${names.length === 1 ? 'index' : 'indexes'} ${names.join(', ')}`;
  return state === 'unreachable'
    ? `The node ${node} is unreachable, so it may not have built the ${indexes}. See system."IndexInfo" there before you rely on them.`
    : `The node ${node} has not built the ${indexes} and is not building, so queries that use them fail. ` +
        `See its log, and run there: nodetool rebuild_index ${keyspace} ${table} ${names.join(' ')}`;
}

/** Whether the job created the table but not yet its indexes, in this export or one that `--fresh` replaced. */
async function mustCreateIndexes({ store, jobName }: JobFolder, targetId: string): Promise<boolean> {
  for (const folder of await exportsOf(store, jobName)) {
    if (await folder.exists(indexedPath(targetId))) return false;
    if (await folder.exists(createdPath(targetId))) return true;
  }
  return false;
}

function copyTarget({ columns }: TableLayout, mapping: TableMapping): CopyTarget {
  const names = mapping.columns.flatMap(({ name, origin }) => {
    const source = 'staged' in origin ? columns[origin.staged] : undefined;
    return source ? [[source.sourceName, name] as const] : [];
  });
  return { table: mapping, columnNames: new Map(names) };
}
