/** A slice of test/chaos: one fault in each phase of one job. */

import { TestKeyspace } from '../../support/cassandra/keyspace';
import { Rig, SLOW_MS } from '../../support/chaos/deployment';
import { FAULTS } from '../../support/chaos/faults';
import { Migration } from '../../support/chaos/migration';
import { createLedger, ledgerLines, sourceLines } from '../../support/chaos/source-table';
import { stack } from '../../support/stack';

const [TABLES, ROWS] = [['north', 'south'], 400];
const keyspace = new TestKeyspace({ create: false });
const rig = new Rig({
  connections: ({ postgresUrl }) => ({ db: postgresUrl, ring: stack.cassandraUrl }),
  hasPostgres: true,
});
const tables = TABLES.map((from) => ({ from, to: `${keyspace.name}.${from}` }));
const migration = new Migration(rig, { source: 'db', tables, rows: ROWS, chunks: 2 });

beforeAll(async () => {
  for (const table of TABLES) await createLedger(rig.postgres.port, table, ROWS);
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
      await migration.suffer(name, FAULTS[name]);
    }
    await migration.finish();
    for (const table of TABLES)
      expect(ledgerLines(await keyspace.rows(table))).toEqual(await sourceLines(rig.postgres.port, table));
  },
  SLOW_MS,
);
