import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LOOPBACK } from '../../../../../connectors/host/ports';
import { NamedConnections } from '../../../../../model/connections/named-connections';
import { CASSANDRA_VERSION, cassandra, cassandraUrl } from '../../../../../scripts/dev/stack/services/cassandra';
import { prepareCassandraNode } from '../../../../../scripts/dev/stack/services/cassandra-node';
import { WorkerConnections } from '../../../../../workers/connections';
import { PrivateServer } from '../../../../support/servers/private-server';
import { exportJob } from '../../../../support/steps/export';
import { beginImport } from '../../../../support/steps/import';
import { despiteOutages, until } from '../../../../support/until';

const settings = {
  authenticator: 'PasswordAuthenticator',
  authorizer: 'CassandraAuthorizer',
  dynamic_data_masking_enabled: true,
  user_defined_functions_enabled: true,
  permissions_validity: '0ms',
};
const server = new PrivateServer({
  ...cassandra,
  prepare: ({ folder, ports, report }) =>
    prepareCassandraNode(
      {
        version: CASSANDRA_VERSION,
        folder,
        address: LOOPBACK,
        ports,
        heap: '768m',
        quickSchemaChanges: true,
        settings,
      },
      report,
    ),
});
const folder = mkdtempSync(join(tmpdir(), 'cassferry-test-'));
let connections: WorkerConnections;

async function run(...statements: string[]): Promise<void> {
  const cluster = await connections.target({ name: 'test', target: 'admin' });
  for (const statement of statements) await cluster.query(statement);
}
const stage = (source: string, settings = {}) =>
  exportJob(connections, { source, target: 'admin', tables: [{ from: 'shop.people', ...settings }] });

beforeAll(async () => {
  await server.up();
  const logins = {
    admin: cassandraUrl(server.port, 'cassandra:cassandra@'),
    reader: cassandraUrl(server.port, 'reader:reader@'),
    unmasked: cassandraUrl(server.port, 'unmasked:unmasked@'),
  };
  connections = new WorkerConnections(
    new NamedConnections({ lake: 'file:./staging', ...logins }, { environment: {}, folder }),
  );
  await until(() => run().then(() => true), despiteOutages('the superuser can log in'));
  await run(
    "CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
    "CREATE TABLE shop.people (id int PRIMARY KEY, name text MASKED WITH mask_inner(1, null, '#'))",
    "INSERT INTO shop.people (id, name) VALUES (1, 'Ada')",
    "CREATE FUNCTION shop.plus (a int, b int) CALLED ON NULL INPUT RETURNS int LANGUAGE java AS 'return a + b + ''x'';'",
    'CREATE AGGREGATE shop.total (int) SFUNC plus STYPE int INITCOND 0',
    "CREATE ROLE reader WITH LOGIN = true AND PASSWORD = 'reader'",
    'GRANT SELECT ON shop.people TO reader',
    "CREATE ROLE unmasked WITH LOGIN = true AND PASSWORD = 'unmasked'",
    'GRANT SELECT ON shop.people TO unmasked',
    'CREATE ROLE trusted',
    'GRANT UNMASK ON KEYSPACE shop TO trusted',
    'GRANT trusted TO unmasked',
  );
});
afterAll(async () => {
  await connections?.close();
  await server.remove();
  rmSync(folder, { recursive: true, force: true });
});

test('a masked column is refused until the user may see its values', async () => {
  await expect(stage('reader')).rejects.toThrow(/masks name from the user reader.*GRANT UNMASK/);
  await expect(stage('reader', { columns: ['id'], filter: "name = 'Ada'" })).rejects.toThrow(/masks name/);
  expect((await stage('reader', { columns: ['id'] })).table().rows).toBe(1);
  expect(await (await stage('admin')).rows()).toMatchObject([{ name: 'Ada' }]);
  await run('GRANT trusted TO reader');
  expect(await (await stage('reader')).rows()).toMatchObject([{ name: 'Ada' }]);
});

test('masks, functions and aggregates are named with CQL that makes them, and unseen grants are mentioned', async () => {
  const warningsOf = async (): Promise<string[]> => {
    const exported = await stage('unmasked', { to: 'copy.people' });
    return (await beginImport(connections, exported, exported.specs[0])).input.warnings;
  };
  const statements = (await warningsOf()).flatMap((warning) => /For the target it is: (.*);$/.exec(warning)?.[1] ?? []);
  expect(statements.map((cql) => cql.split(' ', 3).join(' '))).toEqual([
    'ALTER TABLE copy.people',
    'CREATE FUNCTION copy.plus(a',
    'CREATE AGGREGATE copy.total(int)',
  ]);
  await run(...statements);
  expect(await warningsOf()).toEqual([
    expect.stringMatching(/Grants are not copied, and the source's user may not list them/),
  ]);
});
