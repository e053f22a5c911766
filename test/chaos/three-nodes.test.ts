/** Migrations to three healthy Cassandra nodes. */

import { types } from 'cassandra-driver';
import { changeSchema } from '../../connectors/cassandra/cluster/change-schema';
import { Cluster } from '../../connectors/cassandra/cluster/cluster';
import type { CassandraConfig } from '../../model/connections/config';
import { parseConnection } from '../../model/connections/parse';
import { CHAOS_TIMEOUT_MS, Deployment } from '../support/chaos/deployment';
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
const [single, original, raced] = [uniqueName('single'), uniqueName('original'), uniqueName('raced')];
const [ROWS, NOTE_BYTES] = [2000, 2048];

const onEach = (cql: string): Promise<types.Row[][]> => Promise.all(ADDRESSES.map((address) => nodes.on(address, cql)));

jest.setTimeout(CHAOS_TIMEOUT_MS);
beforeAll(() => createSourceTable(deployment.postgres.port, 'payments', ROWS, NOTE_BYTES));

test('writes and scans go to the node that owns the rows', async () => {
  const betweenNodes = async (): Promise<number> =>
    (await onEach('SELECT received_bytes FROM system_views.internode_inbound'))
      .flat()
      .reduce((sum, row) => sum + Number(row.received_bytes), 0);
  const before = await betweenNodes();
  await loadPayments(deployment, single, ROWS, { replication: { class: 'SimpleStrategy', replication_factor: 1 } });
  // Sent to just any node, two thirds of the rows would be passed on, and as many again by the verification.
  expect((await betweenNodes()) - before).toBeLessThan((ROWS * NOTE_BYTES) / 10);
  expect(
    comparableLines(await nodes.on(ADDRESSES[0], `SELECT * FROM ${single}.payments`, types.consistencies.all)),
  ).toEqual(await sourceLines(deployment.postgres.port, 'payments'));
});

test('a created keyspace has three replicas', async () => {
  await loadPayments(deployment, original, ROWS);
  const rows = await onEach(`SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = '${original}'`);
  expect(rows.map(([row]) => row?.replication.datacenter1)).toEqual(['3', '3', '3']);
});

test('attempts that create a table at the same time make one table', async () => {
  await nodes.on(
    ADDRESSES[0],
    `CREATE KEYSPACE ${raced} WITH replication = {'class': 'NetworkTopologyStrategy', 'datacenter1': 3}`,
  );
  const config = parseConnection('ring', nodes.url, { folder: '.', environment: {} }) as CassandraConfig;
  const clusters = await Promise.all(ADDRESSES.map(() => Cluster.connect(config)));
  try {
    // Workers have sent different numbers of requests, so round robin would pick different nodes.
    for (const [index, cluster] of clusters.entries())
      for (let sent = 0; sent < 3 + index; sent++) await cluster.client.execute('SELECT key FROM system.local');
    const create = `CREATE TABLE IF NOT EXISTS ${raced}.twice (id int PRIMARY KEY)`;
    await Promise.all(clusters.map((cluster) => changeSchema(cluster, [create])));
  } finally {
    await Promise.all(clusters.map((cluster) => cluster.close()));
  }
  // A node makes a folder for each ID that the table has had there.
  expect(new Set(ADDRESSES.flatMap((address) => nodes.tableFolders(address, raced, 'twice'))).size).toBe(1);
});
