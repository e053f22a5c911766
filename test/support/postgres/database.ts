import { Client } from 'pg';
import { stack } from '../stack';

/**
 * A new database for one test file. Call it at the top of the file: `url` is known at once, the database is there
 * before the first test, and it is dropped after the last. `options` are those of CREATE DATABASE.
 */
export function testDatabase(options = '') {
  const name = `test_${crypto.randomUUID().slice(0, 8)}`;
  const address = new URL(stack.postgresUrl);
  address.pathname = `/${name}`;
  const url = address.href;
  const roles: string[] = [];
  const sessions: Client[] = [];

  /** A further session, such as one that holds a lock. */
  const connect = async (): Promise<Client> => {
    const client = new Client(url).on('error', () => {});
    sessions.push(client);
    await client.connect();
    return client;
  };
  let own: Client;

  /** Runs SQL as a superuser, and gives the rows of its last statement. */
  const query = async (sql: string, values?: unknown[]) => [await own.query(sql, values)].flat().at(-1).rows;

  beforeAll(async () => {
    await onServer([`CREATE DATABASE ${name} ${options}`]);
    own = await connect();
  });
  afterAll(async () => {
    await Promise.all(sessions.map((client) => client.end()));
    await onServer([`DROP DATABASE ${name} WITH (FORCE)`, ...roles.map((role) => `DROP ROLE IF EXISTS ${role}`)]);
  });

  /** A login with no grants, and this database's address for it. Call it at the top of the file too. */
  const role = () => {
    const login = new URL(url);
    login.username = `${name}_user${roles.length}`;
    roles.push(login.username);
    beforeAll(() => query(`CREATE ROLE ${login.username} LOGIN PASSWORD '${login.password}'`));
    return { name: login.username, url: login.href };
  };
  return { name, url, query, connect, role };
}

async function onServer(statements: readonly string[]): Promise<void> {
  const client = new Client(stack.postgresUrl);
  await client.connect();
  try {
    for (const statement of statements) await client.query(statement);
  } finally {
    await client.end();
  }
}
