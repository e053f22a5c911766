import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { RefusedError, TransientError } from '../../../../model/errors/errors';
import { openSource } from '../../../../workers/open-source';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const database = testDatabase();
const ascii = testDatabase("ENCODING 'SQL_ASCII' TEMPLATE template0");
const stranger = database.role();
const changed = (parts: Partial<URL>): string => Object.assign(new URL(database.url), parts).href;
const connections = testConnections(() => ({
  source: database.url,
  ascii: ascii.url,
  stranger: stranger.url,
  password: changed({ password: 'wrong-marker' }),
  database: changed({ pathname: '/no_such_database' }),
  trusted: { url: database.url, tls: { ca: stack.caFile } },
  untrusted: `${database.url}?tls=true`,
  misnamed: { url: database.url, tls: { ca: stack.caFile, servername: 'other.example' } },
}));

async function refusal(entry, source = 'source'): Promise<string> {
  const error = await exportJob(connections, { source, tables: [{ name: 'films', ...entry }] }).catch((e) => e);
  expect(error).toBeInstanceOf(RefusedError);
  expect(error.message).not.toMatch(/marker/);
  return error.message;
}

beforeAll(() =>
  database.query(`
    CREATE TABLE film AS SELECT 1 AS id, 'row-marker' AS title;
    CREATE SCHEMA shop; CREATE TABLE shop."Actor" (id int); CREATE SEQUENCE numbers;
    CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM film RETURNING id'`),
);

describe('a connection', () => {
  it.each([
    ['password', /login of connections.password.*user and password/],
    ['database', /connections.database names the database no_such_database/],
    ['untrusted', /certificate of connections.untrusted is not trusted.*tls.ca/],
    ['misnamed', /certificate of connections.misnamed is not trusted.*tls.servername/],
    ['stranger', /permission denied for table film.*connections.stranger.*SELECT/],
  ])('with a wrong setting (%s) is refused with the remedy', async (source, message) => {
    expect(await refusal({ from: 'film' }, source)).toMatch(message);
  });

  it('is encrypted when it is given the CA', async () => {
    const tables = [{ name: 'q', query: 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()' }];
    expect(await (await exportJob(connections, { source: 'trusted', tables })).rows()).toEqual([{ ssl: 'true' }]);
    expect(await (await exportJob(connections, { tables })).rows()).toEqual([{ ssl: 'false' }]);
  });

  it('to a server without TLS is refused, and to a closed port is a transient failure', async () => {
    const server = createServer((socket) => socket.once('data', () => socket.end('N'))).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address() as AddressInfo;
    const config = { name: 'db', engine: 'postgres', address: `127.0.0.1:${port}`, host: '127.0.0.1', port };
    const source = await openSource({ ...config, database: 'x', poolSize: 1, tls: { verify: true } }, undefined);
    await expect(source.check()).rejects.toThrow(/connections.db asks for TLS, which the server does not offer/);
    await once(server.close(), 'close');
    await expect(source.check()).rejects.toThrow(TransientError);
    await expect(source.check()).rejects.toThrow(/connections.db cannot be reached at 127.*host and port/);
    await source.close();
  });
});

describe('a table', () => {
  it.each([
    [{ from: 'flim' }, /table or view flim was not found.*Did you mean film\?/],
    [{ from: 'actor' }, /Did you mean shop."Actor"\?/],
    [{ from: 'numbers' }, /table or view numbers was not found/],
    [{ name: undefined, from: 'shoq.*' }, /shoq.\* matches no table.*Did you mean shop.\*\?/],
    [{ from: 'film', filter: 'titel > 1' }, /filter cannot be used: column "titel" does not exist.*film.title/],
    [{ from: 'film', filter: "id = 'one'" }, /filter cannot be used: invalid input syntax for type integer/],
    [{ query: 'SELEC 1' }, /query cannot be used: syntax error/],
    [{ query: 'SELECT id, id FROM film' }, /would both be named id/],
  ])('%j is refused with the remedy', async (entry, message) => {
    await expect(exportJob(connections, { tables: [{ name: 'films', ...entry }] })).rejects.toThrow(message);
  });

  it.each([
    { query: 'DELETE FROM film RETURNING id' },
    { query: 'WITH gone AS (DELETE FROM film RETURNING id) TABLE gone' },
    { query: 'SELECT 1; COMMIT; DELETE FROM film' },
    { query: 'SELECT 1) AS q; COMMIT; DELETE FROM film; SELECT FROM (SELECT 1' },
    { query: 'SELECT 1) AS a, (SELECT 2' },
    { query: 'SELECT wipe()' },
    { query: "SELECT nextval('numbers')" },
    { from: 'film', filter: 'true); COMMIT; DELETE FROM film; SELECT (1' },
    { from: 'film', filter: 'true) OR (true' },
    { from: 'film', filter: 'wipe() > 0' },
  ])('%j is refused, and writes nothing', async (entry) => {
    expect(await refusal(entry)).toMatch(/cannot be used|may only read/);
    expect(await database.query('SELECT id, is_called FROM film, numbers')).toEqual([{ id: 1, is_called: false }]);
  });

  it('that fails on a row is refused without quoting that row', async () => {
    expect(await refusal({ query: 'SELECT title::int FROM film' })).toMatch(/SQLSTATE 22P02/);
    expect(await refusal({ from: 'film', filter: 'title::int > 0' })).toMatch(/SQLSTATE 22P02/);
  });

  it('that fails after megabytes of rows is refused, and not cut short', async () => {
    const query = "SELECT repeat('x', 100) AS v, 1 / (n - 50000) AS q FROM generate_series(1, 60000) n";
    expect(await refusal({ query })).toMatch(/SQLSTATE 22012/);
  });

  it('with bytes that are not UTF-8 is refused, and they are not replaced', async () => {
    await ascii.query("CREATE TABLE words AS SELECT convert_from('\\x61e962', 'SQL_ASCII') AS word");
    expect(await refusal({ from: 'words' }, 'ascii')).toMatch(/not valid in UTF-8/);
  });
});
