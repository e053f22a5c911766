import { testKeyspace } from '../keyspace';
import { testDatabase } from '../postgres/database';
import { stack } from '../stack';
import { exportJob, testConnections } from './export';
import { migrateJob } from './import';

/** A database, a keyspace and the connections between them, for one test file. A table has one name on both sides. */
export function postgresToCassandra() {
  const database = testDatabase();
  const keyspace = testKeyspace();
  const connections = testConnections(() => ({ source: database.url, target: stack.cassandraUrl }));
  const documentOf = (table, settings) => ({
    target: 'target',
    tables: [{ from: table, to: `${keyspace.name}.${table}`, ...settings }],
  });
  /** `$.` stands for the keyspace. */
  const cql = (text, values = []) => keyspace.query(text.replaceAll('$.', `${keyspace.name}.`), values);
  return {
    connections,
    keyspace,
    cql,
    sql: database.query,
    exportTable: (table, settings = {}, options = {}) => exportJob(connections, documentOf(table, settings), options),
    migrateTable: (table, settings = {}, options = {}) => migrateJob(connections, documentOf(table, settings), options),
    /** The rows as the server itself spells them, in a fixed order. */
    async rowsOf(table, columns = '*') {
      const texts = (await cql(`SELECT JSON ${columns} FROM $.${table}`)).map((row) => row['[json]']).sort();
      return texts.map((text) => JSON.parse(text));
    },
  };
}

export const written = (rows, others = {}) => ({ written: rows, rejected: 0, expired: 0, duplicates: 0, ...others });
