/** A copy within a cluster of three Cassandra nodes, while they fail. */

import { types } from 'cassandra-driver';
import { CHAOS_TIMEOUT_MS, Deployment } from '../support/chaos/deployment';
import { killNode, restartCluster } from '../support/chaos/faults';
import { Migration, PHASES } from '../support/chaos/migration';
import { shuffled } from '../support/chaos/seed';
import { comparableLines, createSourceTable, loadPayments, sourceLines } from '../support/chaos/source-table';
import { ADDRESSES, ThreeNodes } from '../support/servers/three-nodes';
import { uniqueName } from '../support/stack';

const nodes = new ThreeNodes();
beforeAll(() => nodes.up(), CHAOS_TIMEOUT_MS);
afterAll(() => nodes.down());
const deployment = new Deployment({
  connections: ({ postgresUrl }) => ({ db: postgresUrl, ring: nodes.url }),
  hasPostgres: true,
});
const [original, copy] = [uniqueName('original'), uniqueName('copy')];
const [ROWS, NOTE_BYTES] = [2000, 2048];

jest.setTimeout(CHAOS_TIMEOUT_MS);
beforeAll(() => createSourceTable(deployment.postgres.port, 'payments', ROWS, NOTE_BYTES));

test(
  'a copy outlasts a restart of all nodes and a dead node in each phase, and equals its source',
  async () => {
    await loadPayments(deployment, original, ROWS);
    const tables = [{ from: `${original}.payments`, to: `${copy}.payments` }];
    const migration = new Migration(deployment, { source: 'ring', tables, rows: ROWS, chunks: 6 });
    await migration.reach('export');
    await migration.injectFault('restart the source', restartCluster(nodes));

    // Each node stays dead into the next phase, so one of them misses the creation of the table.
    for (const [index, address] of shuffled(ADDRESSES, 'nodes').entries()) {
      await migration.reach(PHASES[index]);
      await migration.injectFault(`kill ${address}`, killNode(nodes, address));
    }

    await migration.finish();
    await nodes.up();
    const copied = await nodes.on(ADDRESSES[0], `SELECT * FROM ${copy}.payments`, types.consistencies.all);
    expect(comparableLines(copied)).toEqual(await sourceLines(deployment.postgres.port, 'payments'));
  },
  2 * CHAOS_TIMEOUT_MS,
);
