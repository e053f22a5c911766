import { cqlTable } from '../../../model/cql/cql-names';
import { RefusedError } from '../../../model/errors/errors';
import type { SchemaObjects } from '../../../model/schema-objects/schema-objects';
import { quoteText } from '../../../model/text/names';
import type { Cluster } from '../cluster/cluster';
import { hasNoAuthorizer } from '../schema-objects/read-objects';

/** Without UNMASK a masked column reads as its mask, and nothing in the result says so. */
export async function refuseMaskedColumns(
  cluster: Cluster,
  objects: SchemaObjects,
  read: readonly string[],
): Promise<void> {
  const masked = objects.masks.map(({ column }) => column).filter((column) => read.includes(column));
  const { user } = cluster.config;
  if (masked.length === 0 || user === undefined || (await mayUnmask(cluster, objects, user))) return;
  throw new RefusedError(
    `${cqlTable(objects)} masks ${masked.join(', ')} from the user ${user}, so the masks would be copied in place of the values. ` +
      `Run GRANT UNMASK ON ${cqlTable(objects)} for that user, or leave those out with \`columns\`.`,
  );
}

async function mayUnmask(cluster: Cluster, objects: SchemaObjects, user: string): Promise<boolean> {
  const rows = async (cql: string): Promise<Record<string, unknown>[]> =>
    (await cluster.client.execute(cql)).rows ?? [];
  try {
    if ((await rows(`LIST UNMASK PERMISSION ON TABLE ${cqlTable(objects)} OF ${quoteText(user)}`)).length > 0)
      return true;
    return (await rows(`LIST ROLES OF ${quoteText(user)}`)).some((role) => role.super === true);
  } catch (error) {
    if (hasNoAuthorizer(error)) return true;
    throw cluster.failure(error);
  }
}
