import { testKeyspace } from '../keyspace';
import { stack } from '../stack';
import { testConnections } from './export';
import { migrateJob } from './import';

/** One keyspace as source and target, for one test file. `$.` in a statement or a table's name stands for it. */
export function cassandraToCassandra() {
  const keyspace = testKeyspace();
  const named = (text) => text.replaceAll('$.', `${keyspace.name}.`);
  const connections = testConnections(() => ({
    source: stack.cassandraUrl,
    target: stack.cassandraUrl,
    away: 'cassandra://127.0.0.1:1',
  }));
  const cql = (text, values = []) => keyspace.query(named(text), values);
  return {
    connections,
    keyspace,
    named,
    cql,
    copy: (from, to, settings = {}) =>
      migrateJob(connections, { tables: [{ from: named(`$.${from}`), to: named(`$.${to}`), ...settings }] }),
    async rowsOf(table, columns = '*') {
      const texts = (await cql(`SELECT JSON ${columns} FROM $.${table}`)).map((row) => row['[json]']).sort();
      return texts.map((text) => JSON.parse(text));
    },
    /** The same job, as a side sees it that has no source or cannot reach it. */
    withSource: (migrated, source) => ({ ...migrated, ref: { ...migrated.ref, job: { ...migrated.ref.job, source } } }),
  };
}
