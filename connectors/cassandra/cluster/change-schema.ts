import { setTimeout as sleep } from 'node:timers/promises';
import { RefusedError, TransientError } from '../../../model/errors/errors';
import { isTransient, isUnauthorized } from '../cql/errors';
import type { Cluster } from './cluster';

const AGREEMENT_TIMEOUT_MS = 60_000;
const READ_TIMEOUT_MS = 5000;

/**
 * Runs the statements in order, each after schema agreement: a node that lagged would create a table twice.
 * `isFromJob` says that the job's settings shaped them, so that a refusal can name those.
 */
export async function changeSchema(
  cluster: Cluster,
  statements: readonly string[],
  { isFromJob = false } = {},
): Promise<void> {
  await awaitSchemaAgreement(cluster);
  for (const cql of statements) {
    await cluster.client.execute(cql).catch((error: unknown) => {
      const failure = cluster.failure(error);
      if (!isFromJob || isTransient(error) || isUnauthorized(error)) throw failure;
      const settings = cql.startsWith('CREATE KEYSPACE') ? '`replication`' : 'the key, `types` or `with`';
      throw new RefusedError(`${failure.message} Correct ${settings}. The statement was:\n${cql}`);
    });
    await awaitSchemaAgreement(cluster);
  }
}

/** Waits until the nodes that answer have one schema. The driver's own check waits for dead nodes too. */
export async function awaitSchemaAgreement(cluster: Cluster): Promise<void> {
  const deadline = Date.now() + AGREEMENT_TIMEOUT_MS;
  while ((await schemaVersions(cluster)).size > 1) {
    if (Date.now() > deadline)
      throw new TransientError('The nodes do not agree on the schema. See `nodetool describecluster`.');
    await sleep(250);
  }
}

async function schemaVersions({ client }: Cluster): Promise<Set<string>> {
  const answers = await Promise.allSettled(
    client.hosts
      .values()
      .map((host) =>
        client.execute('SELECT schema_version FROM system.local', [], { host, readTimeout: READ_TIMEOUT_MS }),
      ),
  );
  return new Set(
    answers.flatMap((answer) => (answer.status === 'fulfilled' ? String(answer.value.first().schema_version) : [])),
  );
}
