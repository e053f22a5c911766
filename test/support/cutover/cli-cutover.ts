import { join } from 'node:path';
import { createDualWriter, type DualWriter } from '../../../dual-write/library';
import type { PlainRow, TestKeyspace } from '../cassandra/keyspace';
import type { cliFolder, Ended, RunningCommand, RunOptions } from '../cli/command';
import { filesUnder } from '../cli/jobs';
import { stack, uniqueName } from '../stack';
import { KEY_CHANGES, type KeyChangeSpec, READINGS, type RowKey } from './readings';

/** A cutover of the running example, on tables of its own, which is driven by the built command. */
export class CliCutover {
  readonly name = uniqueName('readings');
  readonly file = `${this.name}.yaml`;
  readonly oldName = `${this.name}_old`;
  readonly old: string;
  readonly new: string;
  #host: RunningCommand | undefined;

  constructor(
    private readonly cli: ReturnType<typeof cliFolder>,
    readonly keyspace: TestKeyspace,
    private readonly options: RunOptions = {},
  ) {
    this.old = `${keyspace.name}.${this.oldName}`;
    this.new = `${keyspace.name}.${this.name}_new`;
  }

  get host(): RunningCommand {
    if (!this.#host) throw new Error('The cutover has not been started.');
    return this.#host;
  }

  async createOldTable(definition = READINGS): Promise<void> {
    await this.keyspace.query(`CREATE TABLE ${this.old} ${definition}`);
  }

  /** Writes the job file. `ring` holds further settings of the Cassandra connection. */
  writeJob(settings: Partial<KeyChangeSpec>, ring: object = {}): string {
    return this.cli.write(this.file, {
      name: this.name,
      connections: { ring: { url: stack.cassandraUrl, ...ring }, lake: 'file:./staging' },
      target: 'ring',
      staging: 'lake',
      cutover: {
        from: this.old,
        to: this.new,
        ...KEY_CHANGES.hourly,
        writers: 0,
        soak: '1s',
        lease: '3s',
        ...settings,
      },
    });
  }

  start(options = this.options): RunningCommand {
    this.#host = this.cli.start(['cutover', 'start', this.file, '--json'], options);
    return this.#host;
  }

  /** Runs `cassferry cutover VERB NAME … --json`. */
  run(verb: string, ...words: string[]): Promise<Ended> {
    return this.cli.run(['cutover', verb, this.name, ...words, '--json'], this.options);
  }

  /** The same for a command that must succeed. It gives the command's JSON. */
  async must(verb: string, ...words: string[]): Promise<Ended['json']> {
    const { code, json } = await this.run(verb, ...words);
    if (code === 0) return json;
    throw new Error(`${verb} ${words.join(' ')}: ${json.error.message}\n${this.#host?.stderr.slice(-3000)}`);
  }

  /** Waits until the phase lacks only its approval, and gives that. */
  async enter(phase: string): Promise<Ended['json']> {
    await this.must('wait', phase);
    return this.must('approve', phase, ...(phase === 'retired' ? ['--drop', this.old] : []));
  }

  async cancel(): Promise<void> {
    expect(await this.cli.run(['cancel', this.name], this.options)).toMatchObject({ code: 0 });
    await this.host.ended;
  }

  async writer(): Promise<DualWriter> {
    const { keyspace, name, oldName: table } = this;
    const writer = await createDualWriter({ client: keyspace.newClient(), keyspace: keyspace.name, name, table });
    keyspace.atEnd(() => writer.close());
    return writer;
  }

  /** Writes the old table alone, as a client does that knows of no cutover. */
  async insertOld(row: RowKey & PlainRow, using = ''): Promise<void> {
    await this.#insert(this.old, row, using);
  }

  async insertNew({ year: _year, month: _month, ...row }: RowKey & PlainRow, using = ''): Promise<void> {
    await this.#insert(this.new, { ...row, month_hour: hourOf(row.measured_at) }, using);
  }

  async deleteOld({ array_id, year, month, sensor, measured_at }: RowKey): Promise<void> {
    await this.keyspace.query(
      `DELETE FROM ${this.old} WHERE array_id = ? AND year = ? AND month = ? AND sensor = ? AND measured_at = ?`,
      [array_id, year, month, sensor, measured_at],
    );
  }

  async readNew({ array_id, sensor, measured_at }: RowKey, selectors = 'value'): Promise<PlainRow | undefined> {
    const [row] = await this.keyspace.query(
      `SELECT ${selectors} FROM ${this.new} WHERE array_id = ? AND month_hour = ? AND sensor = ? AND measured_at = ?`,
      [array_id, hourOf(measured_at), sensor, measured_at],
    );
    return row;
  }

  /** The names of the keyspace's tables that start with the cutover's name. */
  async tables(): Promise<string[]> {
    const rows = await this.keyspace.query('SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?', [
      this.keyspace.name,
    ]);
    return rows.map((row) => `${this.keyspace.name}.${row.table_name}`).filter((table) => table.includes(this.name));
  }

  staged(pattern: RegExp): string[] {
    return filesUnder(join(this.cli.folder, 'staging', this.name), pattern);
  }

  async #insert(table: string, row: PlainRow, using: string): Promise<void> {
    const names = Object.keys(row);
    const cql = `INSERT INTO ${table} (${names.join(', ')}) VALUES (${names.map(() => '?').join(', ')}) ${using}`;
    await this.keyspace.query(cql, Object.values(row));
  }
}

export const hourOf = (time: Date): Date => new Date(Math.floor(+time / 3_600_000) * 3_600_000);

export function gateOf({ gates }: Ended['json'], name: string): { met: boolean; reason: string } {
  return gates.find((gate: { name: string }) => gate.name === name);
}

export function refusal(message: RegExp): object {
  return { code: 1, stderr: expect.stringMatching(message) };
}
