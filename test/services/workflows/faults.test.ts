/** A slice of test/chaos: one fault in each phase of one job. */

import { TestKeyspace } from '../../support/cassandra/keyspace';
import { CHAOS_TIMEOUT_MS, Deployment } from '../../support/chaos/deployment';
import { FAULTS } from '../../support/chaos/faults';
import { Migration } from '../../support/chaos/migration';
import { comparableLines, createSourceTable, sourceLines } from '../../support/chaos/source-table';
import { stack } from '../../support/stack';

const [TABLES, ROWS] = [['north', 'south'], 400];
const keyspace = new TestKeyspace({ create: false });
const deployment = new Deployment({
  connections: ({ postgresUrl }) => ({ db: postgresUrl, ring: stack.cassandraUrl }),
  hasPostgres: true,
});
const tables = TABLES.map((from) => ({ from, to: `${keyspace.name}.${from}` }));
const migration = new Migration(deployment, { source: 'db', tables, rows: ROWS, chunks: 2 });

beforeAll(async () => {
  for (const table of TABLES) await createSourceTable(deployment.postgres.port, table, ROWS);
});

test(
  'after a fault in each phase the job ends with exact counts, and the target equals the source',
  async () => {
    for (const [phase, name] of [
      ['export', 'cut S3'],
      ['import', 'kill a worker'],
      ['verification', 'fail S3'],
    ] as const) {
      await migration.reach(phase);
      await migration.injectFault(name, FAULTS[name]);
    }
    await migration.finish();
    for (const table of TABLES)
      expect(comparableLines(await keyspace.rows(table))).toEqual(await sourceLines(deployment.postgres.port, table));
  },
  CHAOS_TIMEOUT_MS,
);
