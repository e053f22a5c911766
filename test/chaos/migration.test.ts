/** One job from PostgreSQL through S3 to Cassandra meets every fault in every phase. */

import { setTimeout as sleep } from 'node:timers/promises';
import { queryPostgres } from '../../scripts/dev/stack/services/postgres';
import { TestKeyspace } from '../support/cassandra/keyspace';
import { CHAOS_TIMEOUT_MS, Deployment } from '../support/chaos/deployment';
import { FAULTS } from '../support/chaos/faults';
import type { Fault } from '../support/chaos/job-under-test';
import { Migration, PHASES } from '../support/chaos/migration';
import { namesOf, shuffled } from '../support/chaos/seed';
import { comparableLines, createSourceTable, sourceLines } from '../support/chaos/source-table';
import { stack } from '../support/stack';

const [TABLES, ROWS] = [['north', 'south', 'west'], 800];
const keyspace = new TestKeyspace({ create: false });
const deployment = new Deployment({
  connections: ({ postgresUrl }) => ({ db: postgresUrl, ring: stack.cassandraUrl }),
  hasPostgres: true,
  hasSmallDisk: true,
});
const tables = TABLES.map((from) => ({ from, to: `${keyspace.name}.${from}` }));
const migration = new Migration(deployment, { source: 'db', tables, rows: ROWS, chunks: 6 });

const restartSource: Fault = async (job, { step }) => {
  const isReading = step === 'exportChunk';
  // The snapshot that is about to be lost does not see this, so chunks that were finished under it must be read again.
  if (isReading)
    await queryPostgres(deployment.postgres.port, 'UPDATE north SET amount = -amount WHERE account % 90 = 0');
  await deployment.postgres.crash();
  await (isReading ? job.runUntilFailure(/connections\.db/) : sleep(3000));
  await deployment.postgres.up();
};
const faults = { ...FAULTS, 'restart the source': restartSource };

jest.setTimeout(CHAOS_TIMEOUT_MS);
beforeAll(async () => {
  for (const table of TABLES) await createSourceTable(deployment.postgres.port, table, ROWS);
});

test(
  'after every fault in every phase the job ends with exact counts, and the target equals the source',
  async () => {
    for (const phase of PHASES) {
      await migration.reach(phase);
      for (const name of shuffled(namesOf(faults), phase)) await migration.injectFault(name, faults[name]);
    }
    await migration.finish();
    for (const table of TABLES)
      expect(comparableLines(await keyspace.rows(table))).toEqual(await sourceLines(deployment.postgres.port, table));
  },
  3 * CHAOS_TIMEOUT_MS,
);
