import { TestKeyspace } from '../cassandra/keyspace';
import { testDatabase } from '../postgres/database';
import { stack } from '../stack';
import { exportJob, testConnections } from './export';
import { migrateJob } from './import';

/** A database, a keyspace and the connections between them, for one test file. A table has one name on both sides. */
export function postgresToCassandra() {
  const database = testDatabase();
  const keyspace = new TestKeyspace();
  const connections = testConnections(() => ({ source: database.url, target: stack.cassandraUrl }));
  const documentOf = (table, settings) => ({
    target: 'target',
    tables: [{ from: table, to: `${keyspace.name}.${table}`, ...settings }],
  });

  return {
    connections,
    keyspace,
    cql: keyspace.query,
    sql: database.query,
    exportTable: (table, settings = {}, options = {}) => exportJob(connections, documentOf(table, settings), options),
    migrateTable: (table, settings = {}, options = {}) => migrateJob(connections, documentOf(table, settings), options),
    rowsOf: keyspace.jsonRows,
  };
}

export const written = (rows, others = {}) => ({ written: rows, rejected: 0, expired: 0, duplicates: 0, ...others });
