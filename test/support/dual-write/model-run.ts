import { setTimeout as sleep } from 'node:timers/promises';
import type { DualWriter } from '../../../dual-write/library';
import type { PlainRow, TestKeyspace } from '../cassandra/keyspace';
import { type KeyChangeSpec, newMonth } from '../cutover/readings';
import { type Action, isBare, MonthModel, perform, randomCellActions } from '../cutover/readings-model';
import { readingText, TestCutover } from '../cutover/test-cutover';
import { untilPasses } from '../until';

const SEED = Number(process.env.CASSFERRY_TEST_SEED ?? 20_240_301);

type Table = 'old' | 'new';

function pick<T>(items: readonly T[], index: number): T {
  return items[index % items.length] as T;
}

/** Seeded random calls through two writers, checked against a model in memory. */
export class ModelRun {
  readonly #models = [new MonthModel(newMonth()), new MonthModel(newMonth())];
  #round = SEED;
  #countsBareKeys = true;

  private constructor(
    readonly cutover: TestCutover,
    private readonly writers: readonly DualWriter[],
    private readonly needsLocation: boolean,
  ) {}

  static async start(keyspace: TestKeyspace, name: string, spec: KeyChangeSpec): Promise<ModelRun> {
    const cutover = new TestCutover(keyspace, name, spec);
    await cutover.start();
    const client = keyspace.newClient();
    const writers = [await cutover.writer(client), await cutover.writer(client)];
    return new ModelRun(cutover, writers, spec.partitionKey?.includes('location') === true);
  }

  /** From `new-only` on, nothing tells whether a row that loses its last cell should stay. */
  ignoreBareKeys(): void {
    this.#countsBareKeys = false;
  }

  /** Each call is read back through the other writer. */
  async work(count: number): Promise<void> {
    for (const [index, action] of this.#actions(count).entries()) {
      const model = await this.#perform(action, index);
      await this.#expectServed(model, index + 1);
    }
  }

  /** Only calls that make rows, most of them by UPDATE. */
  async fill(count: number): Promise<void> {
    const writes = this.#actions(count).filter(({ kind }) => /^(update|insert cells)/.test(kind));
    for (const [index, action] of writes.entries()) await this.#perform(action, index);
  }

  /** Every third row loses its cells, one by one or by expiry. */
  async empty(byExpiry = false): Promise<void> {
    for (const model of this.#models) {
      const actions = model.emptyings(byExpiry, this.needsLocation ? 'location' : undefined);
      for (const [index, action] of actions.entries()) if (index % 3 === 0) await this.#perform(action, index, model);
    }
  }

  /** Some of the writes expire. The tables must then be right with no further call. */
  async expire(count: number, ...tables: Table[]): Promise<void> {
    await this.empty(true);
    for (const [index, action] of this.#actions(count, true).entries()) await this.#perform(action, index);
    await sleep(1000);
    for (const table of tables) await untilPasses(() => this.expectTable(table));
    for (const model of this.#models) await untilPasses(() => this.#expectServed(model, 0));
  }

  /** With calls at once there is no one right outcome, but both tables must have the same. */
  async race(): Promise<void> {
    const month = newMonth();
    const lane = async (writer: DualWriter): Promise<void> => {
      for (const action of this.#actions(8)) await perform(writer, month, action);
    };
    await Promise.all([...this.writers, ...this.writers].map(lane));
    const inOld = await this.cutover.readingsIn('old', month.array_id);
    expect(await this.cutover.readingsIn('new', month.array_id)).toEqual(inOld);
    expect(this.#texts(await pick(this.writers, 0).select(month))).toEqual(inOld);
  }

  async expectTable(table: Table): Promise<void> {
    const { cutover } = this;
    for (const model of this.#models) {
      const query = `SELECT * FROM ${cutover[table]} WHERE array_id = ? ALLOW FILTERING`;
      const rows = await cutover.keyspace.query(query, [model.month.array_id]);
      expect(this.#texts(rows)).toEqual(this.#texts(model.expected()));
    }
  }

  #actions(count: number, expires = false): Action[] {
    return randomCellActions(this.#round++, count, { needsLocation: this.needsLocation, expires });
  }

  async #perform(action: Action, index: number, model = pick(this.#models, index >> 1)): Promise<MonthModel> {
    await perform(pick(this.writers, index), model.month, action);
    model.apply(action);
    return model;
  }

  async #expectServed(model: MonthModel, writer: number): Promise<void> {
    const counted = (rows: PlainRow[]): PlainRow[] => rows.filter((row) => this.#countsBareKeys || !isBare(row));
    expect(counted(await pick(this.writers, writer).select(model.month))).toEqual(counted(model.expected()));
  }

  #texts(rows: readonly PlainRow[]): string[] {
    return rows
      .filter((row) => row.measured_at !== null && (this.#countsBareKeys || !isBare(row)))
      .map(readingText)
      .sort();
  }
}
