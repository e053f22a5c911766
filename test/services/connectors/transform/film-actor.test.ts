import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { exampleTables } from '../../../support/examples';
import { SHARED_DATA } from '../../../support/paths';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';
import { importJob, migrateJob, storedRows } from '../../../support/steps/import';

const DUMP = join(SHARED_DATA, 'dvdrental.tar');
const [withDump, unlessAbsent] = existsSync(DUMP)
  ? [describe, '']
  : [describe.skip, ' (skipped: ../shared/data has no dvdrental.tar)'];

withDump(`examples/film-actor.yaml${unlessAbsent}`, () => {
  const [database, keyspace] = [testDatabase(), new TestKeyspace()];
  const connections = testConnections(() => ({ source: database.url, target: stack.cassandraUrl }));
  const job = (table: string) => ({
    target: 'target',
    tables: exampleTables('film-actor.yaml', `${keyspace.name}.${table}`),
  });
  const TEXTS =
    'film_id actor_name actor_id title description release_year language_id rental_duration rental_rate length replacement_cost rating fulltext'.split(
      ' ',
    );
  const lines = (rows): string[] =>
    rows
      .map((row) => JSON.stringify([...TEXTS.map((name) => String(row[name])), row.special_features, row.last_update]))
      .sort();

  async function expectAllRows(table: string): Promise<void> {
    const expected = await database.query(`
      SELECT film.*, actor_id, first_name || ' ' || last_name AS actor_name,
             to_char(film.last_update, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS last_update
      FROM film JOIN film_actor USING (film_id) JOIN actor USING (actor_id)`);
    expect(expected).toHaveLength(5462);
    expect(lines(await keyspace.query(`SELECT * FROM ${keyspace.name}.${table}`))).toEqual(lines(expected));
  }

  beforeAll(() => void execFileSync('pg_restore', ['--no-owner', '--dbname', database.url, DUMP]));

  test("creates the table with the film's columns static, and fills it as PostgreSQL's own join would", async () => {
    const { counts } = await migrateJob(connections, job('film_actor'));
    expect(counts).toMatchObject({ written: 5462, rejected: 0, duplicates: 0 });
    const columns = await keyspace.query(
      `SELECT * FROM system_schema.columns WHERE keyspace_name = '${keyspace.name}' AND table_name = 'film_actor'`,
    );
    expect(
      Object.fromEntries(columns.map((column) => [column.column_name, `${column.type} ${column.kind}`])),
    ).toMatchObject({
      film_id: 'int partition_key',
      actor_name: 'text clustering',
      actor_id: 'smallint regular',
      special_features: 'list<text> static',
      rental_rate: 'decimal static',
      replacement_cost: 'decimal static',
      fulltext: 'text static',
      rating: 'text static',
    });
    await expectAllRows('film_actor');
  });

  test('fills a table that was made beforehand', async () => {
    await keyspace.query(`CREATE TABLE ${keyspace.name}.made (
      film_id int, actor_name text, actor_id int, title text static, description text static, release_year int static,
      language_id int static, rental_duration int static, rental_rate decimal static, length int static,
      replacement_cost decimal static, rating text static, last_update timestamp static,
      special_features list<text> static, fulltext text static, PRIMARY KEY (film_id, actor_name))`);
    await migrateJob(connections, job('made'));
    await expectAllRows('made');
  });

  test('reports two actors of one name in one film, and writes nothing', async () => {
    // The sample has two actresses named Susan Davis, in different films.
    const [{ film_id }] = await database.query(
      'INSERT INTO film_actor (actor_id, film_id) SELECT 110, min(film_id) FROM film_actor WHERE actor_id = 101 RETURNING film_id',
    );
    const exported = await exportJob(connections, job('namesakes')).finally(() =>
      database.query('DELETE FROM film_actor WHERE actor_id = 110 AND film_id = $1', [film_id]),
    );
    await expect(importJob(connections, exported)).rejects.toThrow(/1 row has the same key \(film_id, actor_name\)/);
    const collisions = await storedRows(exported, 'collisions', 'film_cast');
    expect(collisions.map((row) => `${row.actor_name} ${row.actor_id}`).sort()).toEqual([
      'Susan Davis 101',
      'Susan Davis 110',
    ]);
    await expect(keyspace.query(`SELECT * FROM ${keyspace.name}.namesakes`)).rejects.toThrow(/namesakes/);
  });
});
