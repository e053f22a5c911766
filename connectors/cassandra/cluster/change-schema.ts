import { RefusedError } from '../../../model/errors/errors';
import { isTransient, isUnauthorized } from '../cql/errors';
import { awaitSchemaAgreement } from '../driver/schema-agreement';
import type { Cluster } from './cluster';

/** Runs the statements in order, each after schema agreement: a node that lagged would create a table twice. */
export async function changeSchema(cluster: Cluster, statements: readonly string[]): Promise<void> {
  await awaitSchemaAgreement(cluster.client);
  for (const cql of statements) {
    await cluster.client.execute(cql).catch((error: unknown) => {
      const failure = cluster.failure(error);
      if (isTransient(error) || isUnauthorized(error)) throw failure;
      const settings = cql.startsWith('CREATE KEYSPACE') ? '`replication`' : 'the key, `types` or `with`';
      throw new RefusedError(`${failure.message} Correct ${settings}. The statement was:\n${cql}`);
    });
    await awaitSchemaAgreement(cluster.client);
  }
}
