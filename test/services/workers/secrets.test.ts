import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectTemporal, type TemporalService } from '../../../workers/temporal-service';
import { olderCassandra, TestKeyspace } from '../../support/cassandra/keyspace';
import { cliFolder, type Ended, type RunningCommand } from '../../support/cli/command';
import { allWritten, EMBEDDED, filesUnder } from '../../support/cli/jobs';
import { testDatabase } from '../../support/postgres/database';
import { stack, uniqueName } from '../../support/stack';
import { until } from '../../support/until';
import { historiesOf, textOf } from '../../support/workflows/histories';

const PG_PASSWORD = 'pg-marker/5d@1e:"x';
const WRONG_PASSWORD = 'wrong-marker-91c4';
const ROW = 'row-marker';
const PASSWORDS = new RegExp(`pg-marker|${WRONG_PASSWORD}|${new URL(stack.secureCassandraUrl).password}`);

// Hooks run in the order of their declaration, and that of cliFolder removes the files.
afterAll(expectNoSecretsLeft);
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ connection: olderCassandra }), cliFolder()];
const reader = database.role();
const withPassword = (url: string, password: string): string =>
  Object.assign(new URL(url), { password: encodeURIComponent(password) }).href;
const tls = { ca: stack.caFile };
const connections = {
  db: { url: withPassword(reader.url, PG_PASSWORD), tls },
  ring: { url: stack.secureCassandraUrl, tls },
  lake: 'file:./staging',
  'db-no-ca': { url: withPassword(reader.url, PG_PASSWORD), tls: true },
  'ring-no-ca': { url: stack.secureCassandraUrl, tls: true },
  'db-wrong': { url: withPassword(reader.url, WRONG_PASSWORD), tls },
  'ring-wrong': { url: withPassword(stack.secureCassandraUrl, WRONG_PASSWORD), tls },
};
const films = { from: 'films', to: `${keyspace.name}.films` };
let worker: RunningCommand;
let temporal: TemporalService;
let env: Record<string, string>;

beforeAll(async () => {
  cli.write('connections.yaml', { connections });
  // The folder's own server, so that no other test's worker or job is on the shared queue.
  worker = cli.start(['worker', '--connections', 'connections.yaml', '--listen', '127.0.0.1:0'], EMBEDDED);
  await database.query(`
    ALTER ROLE ${reader.name} PASSWORD '${PG_PASSWORD}';
    CREATE TABLE films (id int PRIMARY KEY, title text); INSERT INTO films VALUES (1, '${ROW}'), (2, '${ROW}');
    CREATE VIEW sessions AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid();
    GRANT SELECT ON films, sessions TO ${reader.name}`);
  const [, address] = await worker.says(/"temporal":"([\d.:]+)"/);
  temporal = await connectTemporal({ connectionOptions: { address } });
  env = { TEMPORAL_ADDRESS: address, CASSFERRY_DEBUG: '1' };
});
afterAll(() => temporal?.close());

/** Runs a job on the worker, and checks that neither its history nor the command's output holds a password or a row. */
async function runDiscreetly(settings: object): Promise<Ended> {
  const job = { name: uniqueName('job'), source: 'db', staging: 'lake', target: 'ring', tables: [films], ...settings };
  const ended = await cli.run(['run', cli.write(`${job.name}.yaml`, job), '--json'], { env });
  const history = textOf(await historiesOf(temporal.client, `migrate/${job.name}`));
  expect(history).toContain(`"name":"${job.name}"`);
  for (const text of [history, ended.stdout, ended.stderr]) {
    expect(text).not.toMatch(PASSWORDS);
    expect(text).not.toContain(ROW);
  }
  return ended;
}

const writtenFiles = (): string[] =>
  filesUnder(cli.folder, /^(staging|report|\.cassferry).*\.(html|json|parquet|db|db-wal|log)$/);

/** Leaves the job's report in the folder. */
async function report({ json: { job } }: Ended): Promise<void> {
  const flags = ['--connections', 'connections.yaml', '--out', `report-${job}.html`];
  expect(await cli.run(['report', `${job}.yaml`, ...flags], { env })).toMatchObject({ code: 0 });
}

test('a job logs in to PostgreSQL and Cassandra over TLS with a private CA', async () => {
  const ended = await runDiscreetly({ tables: [films, { from: 'sessions', filter: 'ssl' }] });
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json.tables).toMatchObject([allWritten('films', 2), { name: 'sessions', read: 1 }]);
  expect(await keyspace.query('SELECT title FROM KS.films')).toEqual([{ title: ROW }, { title: ROW }]);
  await report(ended);
  expect(writtenFiles()).toEqual(
    expect.arrayContaining([/manifest\.json$/, /\.html$/, /\.db$/].map(expect.stringMatching)),
  );
});

const failing = (table: object) => ({ tables: [{ name: 'films', maxRejects: 0, ...table }] });
const other = `${keyspace.name}.other`;

test.concurrent.each([
  ['PostgreSQL without its CA', { source: 'db-no-ca' }, /certificate of connections.db-no-ca is not trusted/],
  ['Cassandra without its CA', { target: 'ring-no-ca' }, /certificate of connections.ring-no-ca is not trusted/],
  ['a wrong PostgreSQL password', { source: 'db-wrong' }, /refused the login of connections.db-wrong/],
  ['a wrong Cassandra password', { target: 'ring-wrong' }, /connections.ring-wrong .* refused the login/],
  ['a query that fails on a row', failing({ query: 'SELECT title::int FROM films' }), /SQLSTATE 22P02/],
  ['a query that takes a row for a name', failing({ query: 'SELECT title::regclass::text FROM films' }), /42P01/],
  ['a value that fits no target', failing({ from: 'films', to: other, types: { title: 'int' } }), /maxRejects/],
  [
    'keys that collide',
    failing({ from: 'films', to: `${other}2`, partitionKey: ['title'], clusteringKey: [] }),
    /onDuplicateKey/,
  ],
  [
    'a transform that fails on a row',
    { tables: [{ from: 'films' }, { name: 'numbers', transform: 'SELECT sum(title::int) AS n FROM films' }] },
    /Table numbers/i,
  ],
])('%s fails the job, and gives nothing away', async (fault, settings, message) => {
  const ended = await runDiscreetly(settings);
  expect([ended.code, ended.json.error.message]).toEqual([1, expect.stringMatching(message)]);
  // The log that is checked at the end must have had the chance to repeat a password.
  if (fault.endsWith('password')) await until(() => message.test(worker.stderr), { timeoutMs: 60_000 });
});

/** The worker's log holds no password and no row, and no staged file, report or file of Temporal's holds a password. */
async function expectNoSecretsLeft(): Promise<void> {
  const { stderr } = await worker.kill('SIGTERM');
  expect(stderr).not.toMatch(PASSWORDS);
  expect(stderr).not.toContain(ROW);
  expect(writtenFiles().filter((path) => PASSWORDS.test(readFileSync(join(cli.folder, path), 'latin1')))).toEqual([]);
}
