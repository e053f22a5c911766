import { TestKeyspace } from '../cassandra/keyspace';
import { stack } from '../stack';
import { testConnections } from './export';
import { migrateJob } from './import';

/** One keyspace as source and target, for one test file. `KS` in a statement or a table's name stands for it. */
export function cassandraToCassandra() {
  const keyspace = new TestKeyspace();
  const { named } = keyspace;
  const connections = testConnections(() => ({
    source: stack.cassandraUrl,
    target: stack.cassandraUrl,
    away: 'cassandra://127.0.0.1:1',
  }));

  return {
    connections,
    keyspace,
    named,
    cql: keyspace.query,
    copy: (from, to, settings = {}) =>
      migrateJob(connections, { tables: [{ from: named(`KS.${from}`), to: named(`KS.${to}`), ...settings }] }),
    rowsOf: keyspace.jsonRows,
    /** The same job, as a side sees it that has no source or cannot reach it. */
    withSource: (migrated, source) => ({ ...migrated, ref: { ...migrated.ref, job: { ...migrated.ref.job, source } } }),
  };
}
