import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'cassandra-driver';
import { TransientError } from '../../../model/errors/errors';

const AGREEMENT_TIMEOUT_MS = 60_000;
const READ_TIMEOUT_MS = 5000;

/** Waits until the nodes that answer have one schema. The driver's own check waits for dead nodes too. */
export async function awaitSchemaAgreement(client: Client): Promise<void> {
  const deadline = Date.now() + AGREEMENT_TIMEOUT_MS;
  while ((await schemaVersions(client)).size > 1) {
    if (Date.now() > deadline)
      throw new TransientError('The nodes do not agree on the schema. See `nodetool describecluster`.');
    await sleep(250);
  }
}

async function schemaVersions(client: Client): Promise<Set<string>> {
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
