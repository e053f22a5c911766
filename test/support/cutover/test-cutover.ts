import type { Client } from 'cassandra-driver';
import { CutoverControl } from '../../../activities/cutover/control/cutover-control';
import { evenRange } from '../../../connectors/cassandra/cluster/ring';
import type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
import { createDualWriter, type DualWriter, type DualWriterOptions } from '../../../dual-write/library';
import type { CutoverJob } from '../../../model/cutover/job';
import { parseCutoverJob } from '../../../model/cutover/parse';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import type { PlainRow, TestKeyspace } from '../cassandra/keyspace';
import { until } from '../until';
import { type KeyChangeSpec, READINGS } from './readings';

export const RING = evenRange(0, 1);

/** One cutover, driven by hand. Its backfill is a plain copy by CQL that shares no code with the dual writer. */
export class TestCutover {
  readonly job: CutoverJob;
  readonly old: string;
  readonly new: string;

  constructor(
    readonly keyspace: TestKeyspace,
    readonly name: string,
    spec: KeyChangeSpec,
  ) {
    this.old = `${keyspace.name}.${name}_old`;
    this.new = `${keyspace.name}.${name}_new`;
    const cutover = { from: this.old, to: this.new, writers: 0, lease: '1s', ...spec };
    this.job = parseCutoverJob({ name, target: 'ring', cutover });
  }

  get control(): CutoverControl {
    return new CutoverControl(this.keyspace.cluster, this.job);
  }

  async createOld(columns = READINGS): Promise<void> {
    await this.keyspace.query(`CREATE TABLE ${this.old} ${columns}`);
  }

  claim(job = this.job): Promise<CutoverRecord> {
    const { cluster } = this.keyspace;
    return new CutoverControl(cluster, job).setUp();
  }

  async start(columns?: string): Promise<void> {
    await this.createOld(columns);
    await this.claim();
  }

  async writer(client: Client, options: Partial<DualWriterOptions> = {}): Promise<DualWriter> {
    const writer = await createDualWriter({ client, keyspace: this.keyspace.name, name: this.name, ...options });
    this.keyspace.atEnd(() => writer.close());
    return writer;
  }

  async confirmed(): Promise<void> {
    await until(async () => !(await this.control.writers()).unconfirmed);
  }

  /** Changes the phase once all have confirmed the present one, and does not wait for them to follow. */
  async move(direction: 'advance' | 'rollback'): Promise<void> {
    await this.confirmed();
    await this.control[direction]((await this.control.record()).step);
  }

  async reach(phase: Phase): Promise<void> {
    while (!hasReached((await this.control.record()).phase, phase)) await this.move('advance');
    await this.confirmed();
  }

  /**
   * Reads the readings now, and gives the function that writes them to the new table with their write times. As in the
   * real backfill, each row is inserted, at the time of its last cell.
   */
  async exportReadings(): Promise<() => Promise<void>> {
    const { columns } = (await this.control.record()).definition.to;
    const scalars = ['value', 'unit', 'location', 'array_name'];
    const valued = [...scalars, 'tags', 'limits', 'notes'];
    const times = valued.map((name) => `MAXWRITETIME(${name}) AS ${name}_at`);
    const readAt = Date.now() * 1000;
    const rows = await this.keyspace.query(
      `SELECT array_id, year, month, sensor, measured_at, ${valued}, ${times} FROM ${this.old}`,
    );
    const namesOf = (...roles: string[]): string[] =>
      columns.filter(({ role }) => roles.includes(role)).map(({ name }) => name);
    const insert = async (row: PlainRow, names: string[], timestamp: unknown): Promise<void> => {
      const cql = `INSERT INTO ${this.new} (${names}) VALUES (${names.map(() => '?')}) USING TIMESTAMP ?`;
      await this.keyspace.query(cql, [...names.map((name) => row[name]), timestamp]);
    };
    const copy = async (old: PlainRow): Promise<void> => {
      const row: PlainRow = {
        ...old,
        month_hour: new Date(Math.floor(Number(old.measured_at) / 3_600_000) * 3_600_000),
      };
      const key = namesOf('partition', 'clustering');
      const times = valued.filter((name) => name !== 'array_name').map((name) => Number(row[`${name}_at`] ?? 0));
      const carried = namesOf('regular').filter((name) => !valued.includes(name));
      await insert(row, [...key, ...carried], Math.max(...times) || readAt);
      for (const name of namesOf('regular', 'static').filter((name) => row[`${name}_at`])) {
        const timestamp = BigInt(String(row[`${name}_at`]));
        // A list that was mirrored at the same timestamp would double, so it goes in just after.
        if (name === 'notes' || scalars.includes(name)) {
          await insert(
            row,
            [...(name === 'array_name' ? namesOf('partition') : key), name],
            String(timestamp + BigInt(name === 'notes')),
          );
          continue;
        }
        const where = key.map((column) => `${column} = ?`).join(' AND ');
        const params = [String(timestamp), row[name], ...key.map((column) => row[column])];
        await this.keyspace.query(
          `UPDATE ${this.new} USING TIMESTAMP ? SET ${name} = ${name} + ? WHERE ${where}`,
          params,
        );
      }
    };
    return async () => void (await Promise.all(rows.filter((row) => row.sensor !== null).map(copy)));
  }

  async backfill(meanwhile?: () => Promise<void>): Promise<void> {
    await this.control.buildMap(RING);
    const importReadings = await this.exportReadings();
    await meanwhile?.();
    await importReadings();
    await this.control.reconcile();
  }

  /** One array's rows in a table, as text that is the same in both. Statics without rows are no row. */
  async readingsIn(table: 'old' | 'new', arrayId: unknown): Promise<string[]> {
    const rows = await this.keyspace.query(`SELECT * FROM ${this[table]} WHERE array_id = ? ALLOW FILTERING`, [
      arrayId,
    ]);
    return rows
      .filter((row) => row.measured_at !== null)
      .map(readingText)
      .sort();
  }
}

export function readingText(row: PlainRow): string {
  const names = ['sensor', 'measured_at', 'array_name', 'value', 'unit', 'location', 'tags', 'limits', 'notes'];
  return JSON.stringify(names.map((name) => row[name] ?? null));
}
