import { existsSync, readdirSync } from 'node:fs';
import { stack, uniqueName } from '../stack';

/** Makes a command use the embedded server of its folder. */
export const EMBEDDED = { env: { TEMPORAL_ADDRESS: undefined, TEMPORAL_UI_URL: undefined } };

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
