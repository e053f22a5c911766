/** Creates a source table's indexes on its copy, and lists the schema objects that are not copied. */

import { messageOf, TransientError } from '../../../model/errors/errors';
import { type IndexPlan, planIndexes } from '../../../model/schema-objects/indexes';
import { notCopied } from '../../../model/schema-objects/not-copied';
import type { CopyTarget, SchemaObjects } from '../../../model/schema-objects/schema-objects';
import { awaitSchemaAgreement } from '../cluster/change-schema';
import type { Cluster } from '../cluster/cluster';
import { hasCode, isTransient } from '../cql/errors';
import { readUserTypes } from '../cql/schema';
import { readKeyspaceIndexes, readTableObjects } from './read-objects';

export interface CreatedIndexes {
  /** The target's indexes that correspond to the source's, whenever they were created. */
  readonly names: readonly string[];
  /** One warning, with the CQL, for each index that the cluster refused to create. */
  readonly refusals: readonly string[];
}

/** What `createIndexes` would do now. It writes nothing. */
export async function indexPlanFor(cluster: Cluster, source: SchemaObjects, target: CopyTarget): Promise<IndexPlan> {
  const existing = source.indexes.length > 0 ? await readKeyspaceIndexes(cluster, target.table.keyspace) : [];
  return planIndexes(source, target, existing);
}

/** A warning for each view, trigger, mask, option, grant, type and function that the target lacks. */
export async function notCopiedTo(cluster: Cluster, source: SchemaObjects, target: CopyTarget): Promise<string[]> {
  const [objects, userTypes] = await Promise.all([
    readTableObjects(cluster, target.table),
    readUserTypes(cluster, target.table.keyspace),
  ]);
  const typeNames = userTypes.map(({ name }) => name);
  return notCopied(source, target, { ...objects, typeNames, creator: cluster.config.user });
}

/** Creates the indexes that are missing, and does not wait until they are built. It may be repeated. */
export async function createIndexes(
  cluster: Cluster,
  source: SchemaObjects,
  target: CopyTarget,
): Promise<CreatedIndexes> {
  await awaitSchemaAgreement(cluster);
  const refusals: string[] = [];
  for (const { name, cql } of (await indexPlanFor(cluster, source, target)).missing) {
    try {
      await cluster.client.execute(cql);
    } catch (error) {
      // An index class may throw any error for options that it does not know.
      if (isTransient(error) && !hasCode(error, 'server')) throw cluster.failure(error);
      refusals.push(
        `The index ${name} is not copied, since the target refused it: ${messageOf(error).replace(/\.$/, '')}. The statement was: ${cql};`,
      );
    }
    await awaitSchemaAgreement(cluster);
  }
  // IF NOT EXISTS does nothing where another table has taken the name meanwhile.
  const { present, missing } = await indexPlanFor(cluster, source, target);
  if (missing.length > refusals.length)
    throw new TransientError(`An index of ${target.table.table} was created, and is not in the schema yet.`);
  return { names: present, refusals };
}
