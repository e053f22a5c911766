import { types } from 'cassandra-driver';
import { changeSchema } from '../../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { createDualWriter, type DualWriter } from '../../../dual-write/library';

export const READINGS = { keyspace: 'cassferry_demo_readings', name: 'demo-readings', table: 'readings_by_month' };
export const FIRST_READINGS = 2000;

const MONTH = { array_id: types.Uuid.fromString('5f0c1a52-7b3e-4c19-9d64-2a8e0b7f3c11'), year: 2024, month: 3 };
const SENSORS = 10;
const PAUSE_MS = 20;

/** Recreates the old table, in a keyspace of its own. */
export function createReadings(cluster: Cluster): Promise<void> {
  const { keyspace, table } = READINGS;
  return changeSchema(cluster, [
    `DROP KEYSPACE IF EXISTS ${keyspace}`,
    `CREATE KEYSPACE ${keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
    `CREATE TABLE ${keyspace}.${table} (array_id uuid, array_name text static, year int, month int, sensor text,
       measured_at timestamp, value float, unit text, location text,
       PRIMARY KEY ((array_id, year, month), sensor, measured_at)) WITH CLUSTERING ORDER BY (sensor ASC, measured_at DESC)`,
  ]);
}

/** An application that knows only the old table's columns. It remembers what was acknowledged. */
export class SensorApplication {
  writes = 0;
  readonly #values = new Map<number, number>();
  #next = 0;
  #isStopping = false;

  private constructor(private readonly writer: DualWriter) {}

  static async deploy({ client }: Cluster): Promise<SensorApplication> {
    const application = new SensorApplication(await createDualWriter({ client, ...READINGS, label: 'the demo' }));
    await application.writer.update(MONTH, { array_name: 'north field' });
    await Promise.all(Array.from({ length: FIRST_READINGS / 100 }, () => application.#insert(100)));
    return application;
  }

  /** Inserts, corrects and deletes readings until it is stopped. */
  async run(): Promise<void> {
    for (let round = 0; !this.#isStopping; round++, this.writes += 3) {
      await this.#insert(1);
      const [corrected, deleted] = [(round * 7919) % this.#next, (round * 104_729 + 1) % this.#next];
      await this.writer.update(keyOf(corrected), { value: -round - 1 });
      this.#values.set(corrected, -round - 1);
      await this.writer.delete(keyOf(deleted));
      this.#values.delete(deleted);
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }

  stop(): void {
    this.#isStopping = true;
  }

  /** Reads the month as the application always has, and counts the rows that are not as it left them. */
  async audit(): Promise<{ readonly rows: number; readonly wrong: number }> {
    const rows = await this.writer.select(MONTH);
    await this.writer.close();
    const text = ({ sensor, measured_at, value }: Record<string, unknown>): string =>
      `${sensor} ${Number(measured_at)} ${value}`;
    const expected = new Set([...this.#values].map(([reading, value]) => text({ ...keyOf(reading), value })));
    const unexpected = rows.filter((row) => !expected.delete(text(row)));
    return { rows: rows.length, wrong: unexpected.length + expected.size };
  }

  async #insert(readings: number): Promise<void> {
    for (let count = 0; count < readings; count++) {
      const reading = this.#next++;
      await this.writer.insert({ ...keyOf(reading), value: reading % 40, unit: 'C', location: 'roof' });
      this.#values.set(reading, reading % 40);
    }
  }
}

/** Each sensor takes a reading every five minutes. */
function keyOf(reading: number): Record<string, unknown> {
  const minutes = 5 * Math.floor(reading / SENSORS);
  return { ...MONTH, sensor: `s${reading % SENSORS}`, measured_at: new Date(Date.UTC(2024, 2, 1, 0, minutes)) };
}
