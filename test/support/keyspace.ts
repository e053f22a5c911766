import { Client, type QueryOptions } from 'cassandra-driver';
import { stack, uniqueName } from './stack';

/** The name of a keyspace for a job to create, and the driver as a reader that shares no code with the import. */
export function targetKeyspace(prefix = 'test') {
  const name = uniqueName(prefix);
  const client = new Client({
    contactPoints: [new URL(stack.cassandraUrl).host],
    localDataCenter: 'datacenter1',
    isMetadataSyncEnabled: false,
    socketOptions: { readTimeout: 120_000 },
  });
  afterAll(() => client.shutdown());
  const query = async (cql: string, values: unknown[] = [], options: QueryOptions = {}) => {
    const rows = [];
    for await (const row of await client.execute(cql, values, { prepare: values.length > 0, ...options }))
      rows.push({ ...row });
    return rows;
  };
  // A new table is in system_schema a moment before it can be read, so the table itself is asked.
  const has = (table: string): Promise<boolean> =>
    query(`SELECT * FROM ${name}.${table} LIMIT 1`).then(
      () => true,
      (error) => (/does not exist|Unknown CF/.test(error.message) ? false : Promise.reject(error)),
    );
  const exists = async (): Promise<boolean> =>
    (await query(`SELECT * FROM system_schema.keyspaces WHERE keyspace_name = '${name}'`)).length > 0;
  return { name, client, query, has, exists, rows: (table: string) => query(`SELECT * FROM ${name}.${table}`) };
}

/** The same, created before the file's tests. */
export function testKeyspace(prefix?: string) {
  const keyspace = targetKeyspace(prefix);
  const replication = `{'class': 'NetworkTopologyStrategy', 'datacenter1': 1}`;
  beforeAll(() => keyspace.query(`CREATE KEYSPACE ${keyspace.name} WITH replication = ${replication}`));
  return keyspace;
}
