import { existsSync, readdirSync } from 'node:fs';
import { Client, types } from 'cassandra-driver';
import { stack } from './stack';

/** Makes a command use the embedded server of its folder. */
export const EMBEDDED = { env: { TEMPORAL_ADDRESS: undefined, TEMPORAL_UI_URL: undefined } };

export const uniqueName = (prefix: string): string => `${prefix}_${crypto.randomUUID().slice(0, 8)}`;

/** The name of a keyspace for a job to create, and the driver as an independent reader of it. */
export function targetKeyspace() {
  const name = uniqueName('cli');
  const client = new Client({
    contactPoints: [new URL(stack.cassandraUrl).host],
    localDataCenter: 'datacenter1',
    socketOptions: { readTimeout: 120_000 },
    queryOptions: { consistency: types.consistencies.localOne },
  });
  afterAll(() => client.shutdown());
  const query = async (cql: string): Promise<types.Row[]> => {
    const rows = [];
    for await (const row of await client.execute(cql)) rows.push(row);
    return rows;
  };
  // A new table is in system_schema a moment before it can be read, so the table itself is asked.
  const has = (table: string): Promise<boolean> =>
    query(`SELECT * FROM ${name}.${table} LIMIT 1`).then(
      () => true,
      (error) => (/does not exist/.test(error.message) ? false : Promise.reject(error)),
    );
  const exists = async (): Promise<boolean> =>
    (await query(`SELECT * FROM system_schema.keyspaces WHERE keyspace_name = '${name}'`)).length > 0;
  return { name, query, has, exists, rows: (table: string) => query(`SELECT * FROM ${name}.${table}`) };
}

/** A job from PostgreSQL through the folder `staging` to Cassandra. */
export function postgresJob(postgresUrl: string, tables: readonly object[], connections = {}) {
  return {
    name: uniqueName('job'),
    connections: { db: postgresUrl, ring: stack.cassandraUrl, lake: 'file:./staging', ...connections },
    source: 'db',
    staging: 'lake',
    target: 'ring',
    tables,
  };
}

/** The paths under a folder that match, in order. */
export function filesUnder(folder: string, pattern: RegExp): string[] {
  try {
    return (readdirSync(folder, { recursive: true }) as string[]).filter((path) => pattern.test(path)).sort();
  } catch (error) {
    if (existsSync(folder)) throw error;
    return [];
  }
}

export const allWritten = (name: string, rows: number) => ({
  name,
  read: rows,
  written: rows,
  rejected: 0,
  expired: 0,
  duplicates: 0,
});
