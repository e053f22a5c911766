import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isOwnError } from '../../../model/errors/errors';
import { TestKeyspace } from '../../support/cassandra/keyspace';
import { stack, uniqueName } from '../../support/stack';
import { exportJob, testConnections } from '../../support/steps/export';
import { importJob, step } from '../../support/steps/import';
import { verifyJob } from '../../support/steps/verify';

const keyspace = new TestKeyspace();
const connections = testConnections(() => ({
  files: 'file:./in',
  source: stack.cassandraUrl,
  target: stack.cassandraUrl,
}));
/** Beside the connections' folders, and in none of them. */
const [outside, leak] = ['outside.csv', 'leak.csv'].map((name) => join(connections.folder, name));
const INJECTED = `x"') WITH comment = 'injected'; COPY (SELECT 1) TO '${leak}'; --`;

beforeAll(async () => {
  mkdirSync(join(connections.folder, 'in'));
  writeFileSync(join(connections.folder, 'in', 'a.csv'), 'id\n1\n');
  writeFileSync(outside, 'id\noutside-marker\n');
  await keyspace.query(`CREATE TYPE ${keyspace.name}.place (city text)`);
  await keyspace.query(`CREATE TABLE ${keyspace.name}.old (id int PRIMARY KEY, note text, home frozen<place>)`);
  await keyspace.query(`INSERT INTO ${keyspace.name}.old (id, note, home) VALUES (1, 'a', {city: 'Oslo'})`);
});
afterEach(() => expect(existsSync(leak)).toBe(false));

async function refusalOf(work: Promise<unknown>): Promise<string> {
  const error = await work.catch((thrown) => thrown);
  if (!isOwnError(error)) throw error instanceof Error ? error : new Error('It was not refused.');
  expect(error.message).not.toContain('outside-marker');
  return error.message;
}

describe("a workflow's input", () => {
  const table = (settings: object) => ({ tables: [{ from: 'a.csv', ...settings }] });
  const transform = (sql: string) => ({ tables: [{ from: 'a.csv' }, { name: 'b', transform: sql }] });

  it.each([
    ['connections of its own', { connections: { files: `file:${connections.folder}` } }, /must not hold `connections`/],
    ['an address as its source', { source: `file:${connections.folder}` }, /not an address/],
    ['a source that every object has', { source: 'constructor' }, /not under connections/],
    ['a path as its name', { name: '../in' }, /name: .*letters/],
    ['a path as its export', { options: { exportId: '../../in' } }, /exportId/],
    ['a relative path', table({ from: '../outside.csv' }), /leads outside its connection/],
    ['an absolute path', table({ from: outside }), /leads outside its connection/],
    ['a transform that reads a file', transform(`SELECT * FROM read_csv('${outside}')`), /read_csv|file/],
    ['a transform that writes a file', transform(`COPY (SELECT 1) TO '${leak}'`), /SELECT/],
    ['a filter that reads a file', table({ filter: `EXISTS (FROM read_csv('${outside}'))` }), /filter/],
    ['a second statement in a filter', table({ filter: `true); COPY (SELECT 1) TO '${leak}'; --` }), /filter/],
    ['CQL in its target', table({ to: `${keyspace.name}.${INJECTED}` }), /name/],
    [
      'CQL in a type',
      table({ to: `${keyspace.name}.t`, partitionKey: ['id'], types: { id: 'int, b int' } }),
      /not a CQL type/,
    ],
    ["CQL in an option's name", table({ with: { [INJECTED]: 1 } }), /with/],
  ])('is refused with %s', async (_, settings, message) => {
    const document = {
      name: uniqueName('job'),
      source: 'files',
      staging: 'lake',
      target: 'target',
      ...table({}),
      ...settings,
    };
    const preparing = step(connections, 'prepareJob', { document, workflow: 'migrate', newExportId: 'e1' });
    expect(await refusalOf(preparing)).toMatch(message);
  });
});

describe('a tampered manifest', () => {
  /** Exports the old table, changes its entry in the manifest, and then imports and verifies that. */
  async function migrateWith(tamper: (table: ReturnType<typeof JSON.parse>) => unknown, settings = {}) {
    const tables = [{ from: `${keyspace.name}.old`, to: `${keyspace.name}.${uniqueName('t')}`, ...settings }];
    const exported = await exportJob(connections, { target: 'target', tables });
    const path = join(connections.folder, 'staging', exported.job.name, exported.ref.exportId, 'manifest.json');
    const manifest = JSON.parse(readFileSync(path, 'utf8'));
    tamper(manifest.tables[0]);
    writeFileSync(path, JSON.stringify(manifest));
    const imported = await importJob(connections, exported);
    // A difference makes the verification look at the table that the manifest names.
    await keyspace.query(`INSERT INTO ${tables[0].to} (id) VALUES (2)`);
    await verifyJob(connections, imported);
    return tables[0].to;
  }
  const set = (at: (table) => object, changes: object) => (table) => Object.assign(at(table), changes);
  const newUserType = (table) => {
    table.cassandra.userTypes.push({ name: 'added', fields: [{ name: 'a', type: 'int, injected int' }] });
    note(table).cqlType = 'frozen<added>';
  };
  const note = ({ columns }) => columns.find(({ name }) => name === 'note');

  it.each([
    ['a relative path', set(({ parts }) => parts[0], { path: '../../../outside.csv' }), /damaged: .*path/],
    ['an absolute path', set(({ parts }) => parts[0], { path: outside }), /damaged: .*path/],
    ['SQL as a staged type', set(note, { type: { kind: INJECTED } }), /damaged: .*type/],
    ['CQL in a type', set(note, { cqlType: 'text, injected int' }), /not a CQL type/],
    ["CQL in a user type's field", newUserType, /not a CQL type/],
    ["CQL in an option's name", set(({ cassandra }) => cassandra.options, { [INJECTED]: 1 }), /damaged: .*options/],
  ])('is refused with %s', async (_, tamper, message) => {
    expect(await refusalOf(migrateWith(tamper))).toMatch(message);
  });

  it("keeps a column's name, an option's value and its origin as text", async () => {
    const tamper = (table) => {
      note(table).name = INJECTED;
      table.from = `${keyspace.name}.${INJECTED}`;
      table.cassandra.options.comment = INJECTED;
    };
    // CSV parts are read by position, so the name goes through DuckDB as well as Cassandra.
    const target = await migrateWith(tamper, { format: 'csv' });
    expect(await keyspace.query(`SELECT * FROM ${target} WHERE id = 1`)).toMatchObject([{ id: 1, [INJECTED]: 'a' }]);
    const cql = 'SELECT comment FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?';
    expect(await keyspace.query(cql, target.split('.'))).toEqual([{ comment: INJECTED }]);
  });
});
