/** Records what test/fixtures holds for a release. `npm run record` keeps the recording, and a plain run only tries it. */

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../../connectors/host/ports';
import { findTemporal } from '../../../workers/embedded-temporal/binary';
import { checkDevServer, devServerAddresses, devServerLaunch } from '../../../workers/embedded-temporal/dev-server';
import { connectTemporal, type TemporalService } from '../../../workers/temporal-service';
import { TestKeyspace } from '../../support/cassandra/keyspace';
import { cliFolder } from '../../support/cli/command';
import { filesUnder } from '../../support/cli/jobs';
import { FIXTURES, replayErrors, writeFixture } from '../../support/fixtures';
import { testDatabase } from '../../support/postgres/database';
import { stack } from '../../support/stack';
import { until } from '../../support/until';
import { historiesOf, textOf, withText } from '../../support/workflows/histories';

const RELEASE = process.env.RECORD_AS;
if (RELEASE && existsSync(join(FIXTURES, RELEASE)))
  throw new Error(
    `test/fixtures/${RELEASE} exists, and a release's set is never replaced. Set RECORD_AS to a new name.`,
  );

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const cql = keyspace.query;
const connections = { db: database.url, ring: stack.cassandraUrl, files: 'file:./in', lake: 'file:./staging' };
const jobFile = (name: string, settings: object): string =>
  cli.write(`${name}.yaml`, { name, connections, staging: 'lake', target: 'ring', ...settings });
const histories = {};
let server: ChildProcess;
let temporal: TemporalService;
let env: Record<string, string>;

async function cassferry(code: number, ...words: string[]): Promise<void> {
  expect(await cli.run(words, { env })).toMatchObject({ code });
}

async function record(workflowId: string): Promise<number> {
  const runs = await historiesOf(temporal.client, workflowId);
  const anonymous = (text: string) => text.replaceAll(cli.folder, '/jobs').replaceAll(`@${hostname()}`, '@worker');
  histories[workflowId] = runs.map((run) => withText(run, anonymous));
  return runs.length;
}

beforeAll(async () => {
  const ports = { main: await freePort(), ui: await freePort() };
  const { program, args } = devServerLaunch(await findTemporal(() => {}), 'temporal.db', ports);
  const shortRuns = ['--dynamic-config-value', 'limit.historyCount.suggestContinueAsNew=80'];
  server = spawn(program, [...args, ...shortRuns], { cwd: cli.folder, stdio: 'ignore' });
  await until(() =>
    checkDevServer(ports).then(
      () => true,
      () => server.exitCode !== null,
    ),
  );
  const { address } = devServerAddresses(ports);
  temporal = await connectTemporal({ connectionOptions: { address } });
  env = { TEMPORAL_ADDRESS: address };

  await database.query(`
    CREATE TABLE films (id int PRIMARY KEY, title text, price numeric(5, 2), seen timestamptz, tags text[]);
    INSERT INTO films VALUES (1, 'Größe', 1.50, '2024-03-01 12:00:00.123+00', '{a,b}'), (2, '', NULL, NULL, NULL),
      (3, 'never', 0, 'infinity', NULL)`);
  cli.write('in/prices.csv', 'id,price\n1,10\n2,20,too wide\n3,30\n');
  await cql('CREATE TYPE KS.place (city text)');
  await cql(`CREATE TABLE KS.readings (sensor int, hour int, owner text static, level int, unit text,
    place frozen<place>, tags set<text>, PRIMARY KEY (sensor, hour))`);
  await cql(
    `INSERT INTO KS.readings (sensor, hour, level, place, tags) VALUES (1, 1, 10, {city: 'Oslo'}, {'a'}) USING TIMESTAMP 1000`,
  );
  await cql(`UPDATE KS.readings USING TIMESTAMP 2000 SET unit = 'kW' WHERE sensor = 1 AND hour = 1`);
  await cql(`UPDATE KS.readings USING TIMESTAMP 3000 SET owner = 'north' WHERE sensor = 1`);
  // Ten years, since Cassandra's default storage format ends in 2038.
  await cql('INSERT INTO KS.readings (sensor, hour, level) VALUES (1, 2, 20) USING TIMESTAMP 4000 AND TTL 315360000');
});
afterAll(async () => {
  await temporal?.close();
  if (server?.kill('SIGKILL')) await once(server, 'exit');
});

/** Records migrate, which continues as new, then importTables, and verifyTables with differences. */
async function recordMigration(): Promise<void> {
  const tables = [{ from: 'films', to: `${keyspace.name}.by_title`, partitionKey: ['id'], columns: ['id', 'title'] }];
  const colliding = { from: 'films', name: 'priced', to: `${keyspace.name}.by_price`, partitionKey: ['price'] };
  await cassferry(3, 'run', jobFile('shop', { source: 'db', tables: [...tables, colliding] }));
  expect(await record('migrate/shop')).toBeGreaterThan(1);

  const file = jobFile('shop', { tables: [{ name: 'films', to: `${keyspace.name}.films` }] });
  await cassferry(0, 'import', file);
  await record('importTables/shop');
  await cql('DELETE FROM KS.films WHERE id = 1');
  await cassferry(4, 'verify', file);
  await record('verifyTables/shop');
}

/** Records exportTables, and exports from each kind of source. */
async function recordExports(): Promise<void> {
  await Promise.all([
    cassferry(0, 'export', jobFile('films', { source: 'db', tables: [{ from: 'films' }] })),
    cassferry(3, 'export', jobFile('prices', { source: 'files', tables: [{ from: 'prices.csv' }] })),
    cassferry(0, 'export', jobFile('readings', { source: 'ring', tables: [{ from: `${keyspace.name}.readings` }] })),
  ]);
  await record('exportTables/films');
}

/** Records analyze, and a whole cutover with a rollback. */
async function recordCutover(): Promise<void> {
  await cql('CREATE TABLE KS.old (a int, b int, c int, PRIMARY KEY (a, b))');
  await cql('INSERT INTO KS.old (a, b, c) VALUES (1, 2, 3)');
  const [from, to] = [`${keyspace.name}.old`, `${keyspace.name}.rekeyed`];
  const file = jobFile('rekey', {
    cutover: { from, to, partitionKey: ['a', 'b'], writers: 0, soak: '1s', lease: '2s' },
  });
  await cassferry(0, 'analyze', file);
  await record('analyze/rekey');

  const started = cli.start(['cutover', 'start', file], { env });
  await started.says(/dual-write/);
  const pass = async (phase: string, ...flags: string[]): Promise<void> => {
    await cassferry(0, 'cutover', 'wait', 'rekey', phase);
    await cassferry(0, 'cutover', 'approve', 'rekey', phase, ...flags);
  };
  await pass('read-new');
  await cassferry(0, 'cutover', 'rollback', 'rekey');
  await pass('read-new');
  await pass('new-only');
  await pass('retired', '--drop', from);
  expect(await started.ended).toMatchObject({ code: 0 });
  await record('cutover/rekey');
}

test('a recording of every workflow replays, and says nothing of this machine', async () => {
  await Promise.all([recordMigration(), recordExports(), recordCutover()]);
  expect(Object.keys(histories)).toHaveLength(6);
  expect(await replayErrors(histories)).toEqual([]);
  const staging = join(cli.folder, 'staging');
  const paths = filesUnder(staging, /^(films|prices|readings)\/.*\.(json|parquet)$/);
  // An export's record names the folder that it was read from.
  const contentOf = (path: string): string => {
    const text = readFileSync(join(staging, path), 'latin1');
    return path.endsWith('/export.json') ? text.replaceAll(cli.folder, '/jobs') : text;
  };
  const files = Object.fromEntries(paths.map((path) => [path, contentOf(path)]));
  const text = [textOf(histories), ...Object.values(files)].join('\n');
  expect([hostname(), cli.folder, process.cwd()].filter((word) => text.includes(word))).toEqual([]);
  if (!RELEASE) return;
  writeFixture(RELEASE, 'histories', histories);
  writeFixture(RELEASE, 'staging', files);
}, 1_200_000);
