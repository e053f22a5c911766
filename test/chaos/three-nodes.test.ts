/** Migrations on three Cassandra nodes. Each test goes on from the last. */

import { types } from 'cassandra-driver';
import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import { Cluster } from '../../connectors/cassandra/cluster/cluster';
import type { CassandraConfig } from '../../model/connections/config';
import { parseConnection } from '../../model/connections/parse';
import { Rig, SLOW_MS } from '../support/chaos/deployment';
import { killNode, restartCluster } from '../support/chaos/faults';
import { Migration, PHASES } from '../support/chaos/migration';
import { shuffled } from '../support/chaos/seed';
import { createLedger, ledgerLines, sourceLines } from '../support/chaos/source-table';
import { allWritten } from '../support/cli/jobs';
import { ADDRESSES, ThreeNodes } from '../support/servers/three-nodes';
import { uniqueName } from '../support/stack';

const nodes = new ThreeNodes();
beforeAll(() => nodes.up(), SLOW_MS);
afterAll(() => nodes.down());
const rig = new Rig({ connections: ({ postgresUrl }) => ({ db: postgresUrl, ring: nodes.url }), hasPostgres: true });
const [single, original, copy] = [uniqueName('single'), uniqueName('original'), uniqueName('copy')];
const [ROWS, NOTE_BYTES] = [2000, 2048];

const onEach = (cql: string): Promise<types.Row[][]> => Promise.all(ADDRESSES.map((address) => nodes.on(address, cql)));
const linesOf = async (table: string): Promise<string[]> =>
  ledgerLines(await nodes.on(ADDRESSES[0], `SELECT * FROM ${table}`, types.consistencies.all));

async function load(keyspace: string, settings: object = {}): Promise<void> {
  const tables = [{ from: 'ledger', to: `${keyspace}.ledger`, split: { chunks: 2 } }];
  const job = { name: keyspace, source: 'db', staging: 'lake', target: 'ring', tables, ...settings };
  const { code, json } = await rig.cli.run(['run', rig.cli.write('load.yaml', job), '--json'], rig.options);
  expect({ code, ...json }).toMatchObject({ code: 0, verified: true, tables: [allWritten('ledger', ROWS)] });
}

jest.setTimeout(SLOW_MS);
beforeAll(() => createLedger(rig.postgres.port, 'ledger', ROWS, NOTE_BYTES));

test('writes and scans go to the node that owns the rows', async () => {
  const betweenNodes = async (): Promise<number> =>
    (await onEach('SELECT received_bytes FROM system_views.internode_inbound'))
      .flat()
      .reduce((sum, row) => sum + Number(row.received_bytes), 0);
  const before = await betweenNodes();
  await load(single, { replication: { class: 'SimpleStrategy', replication_factor: 1 } });
  // Sent to just any node, two thirds of the rows would be passed on, and as many again by the verification.
  expect((await betweenNodes()) - before).toBeLessThan((ROWS * NOTE_BYTES) / 10);
  expect(await linesOf(`${single}.ledger`)).toEqual(await sourceLines(rig.postgres.port, 'ledger'));
});

test('a created keyspace has three replicas', async () => {
  await load(original);
  const rows = await onEach(`SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = '${original}'`);
  expect(rows.map(([row]) => row?.replication.datacenter1)).toEqual(['3', '3', '3']);
});

test('attempts that create a table at the same time make one table', async () => {
  const config = parseConnection('ring', nodes.url, { folder: '.', environment: {} }) as CassandraConfig;
  const clusters = await Promise.all(ADDRESSES.map(() => Cluster.connect(config)));
  try {
    // Workers have different pasts, which would leave them at different nodes.
    for (const [index, cluster] of clusters.entries())
      for (let turn = 0; turn < 3 + index; turn++) await cluster.client.execute('SELECT key FROM system.local');
    const create = `CREATE TABLE IF NOT EXISTS ${original}.twice (id int PRIMARY KEY)`;
    await Promise.all(clusters.map((cluster) => changeSchema(cluster, [create])));
  } finally {
    await Promise.all(clusters.map((cluster) => cluster.close()));
  }
  // A node makes a folder for each ID that the table has had there.
  expect(new Set(ADDRESSES.flatMap((address) => nodes.tableFolders(address, original, 'twice'))).size).toBe(1);
});

describe('a copy within the cluster', () => {
  const tables = [{ from: `${original}.ledger`, to: `${copy}.ledger` }];
  const migration = new Migration(rig, { source: 'ring', tables, rows: ROWS, chunks: 6 });
  const victims = shuffled(ADDRESSES, 'nodes');

  test('outlasts a restart of all nodes during the export', async () => {
    await migration.reach('export');
    await migration.suffer('restart the source', restartCluster(nodes));
  });

  // Each node stays dead into the next phase, so one of them misses the creation of the table.
  test.each(PHASES.map((phase, index) => [phase, victims[index] ?? ADDRESSES[0]] as const))(
    'goes on during the %s without %s',
    async (phase, address) => {
      await migration.reach(phase);
      await migration.suffer(`kill ${address}`, killNode(nodes, address));
    },
  );

  test('ends with exact counts, and equals its source', async () => {
    await migration.finish();
    await nodes.up();
    expect(await linesOf(`${copy}.ledger`)).toEqual(await sourceLines(rig.postgres.port, 'ledger'));
  });
});
