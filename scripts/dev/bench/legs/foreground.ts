import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'cassandra-driver';

const PAUSE_MS = 5;

/** An application beside the import: it writes a reading and reads it back, one call at a time. Gives their ms. */
export async function foregroundLatencies(client: Client, table: string, goesOn: () => boolean): Promise<number[]> {
  const statements = [
    `INSERT INTO ${table} (sensor, measured_at, value) VALUES (?, ?, 1.5)`,
    `SELECT value FROM ${table} WHERE sensor = ? AND measured_at = ?`,
  ];
  const latencies: number[] = [];
  while (goesOn()) {
    const key = [`sensor-${latencies.length % 200}`, new Date()];
    for (const statement of statements) {
      const began = performance.now();
      await client.execute(statement, key, { prepare: true });
      latencies.push(performance.now() - began);
      await sleep(PAUSE_MS);
    }
  }
  return latencies;
}
