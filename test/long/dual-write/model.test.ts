import type { DualWriter } from '../../../client/dual-write';
import { KEY_CHANGES, newMonth } from '../../support/cutover/readings';
import { MonthModel, perform, randomActions } from '../../support/cutover/readings-model';
import { readingText, TestCutover } from '../../support/cutover/test-cutover';
import { TestKeyspace } from '../../support/cutover/test-keyspace';

const keyspace = new TestKeyspace();
const SEED = Number(process.env.CASSFERRY_TEST_SEED ?? 20_240_301);

test.concurrent.each(Object.entries(KEY_CHANGES))(
  '%s: random calls through two writers match a model through a whole cutover with both rollbacks',
  async (name, spec) => {
    const cutover = new TestCutover(keyspace, name, spec);
    await cutover.start();
    const client = keyspace.newClient();
    const writers = [await cutover.writer(client), await cutover.writer(client)];
    const models = [new MonthModel(newMonth()), new MonthModel(newMonth())];
    const pick = <T>(items: T[], index: number): T => items[index % items.length] as T;
    let round = SEED;

    const work = async (count = 12): Promise<void> => {
      for (const [index, action] of randomActions(round++, count).entries()) {
        const model = pick(models, index >> 1);
        await perform(pick(writers, index), model.month, action);
        model.apply(action);
        expect(await pick(writers, index + 1).select(model.month)).toEqual(model.expected());
      }
    };
    const expectTable = async (table: 'old' | 'new'): Promise<void> => {
      for (const model of models) {
        const expected = model.expected().filter((row) => row.sensor !== null);
        expect(await cutover.readingsIn(table, model.month.array_id)).toEqual(expected.map(readingText).sort());
      }
    };
    /** With calls at once there is no one right outcome, but both tables must have the same. */
    const race = async (): Promise<void> => {
      const month = newMonth();
      const lane = async (writer: DualWriter): Promise<void> => {
        for (const action of randomActions(round++, 8)) await perform(writer, month, action);
      };
      await Promise.all([...writers, ...writers].map(lane));
      const inOld = await cutover.readingsIn('old', month.array_id);
      expect(await cutover.readingsIn('new', month.array_id)).toEqual(inOld);
      const served = await pick(writers, 0).select(month);
      expect(
        served
          .filter((row) => row.sensor !== null)
          .map(readingText)
          .sort(),
      ).toEqual(inOld);
    };

    await work();
    await cutover.reach('dual-write');
    await work();
    await cutover.move('rollback');
    await work();
    await cutover.confirmed();
    await cutover.control.empty();
    expect(await keyspace.run(`SELECT * FROM ${cutover.new}`)).toEqual([]);
    await work(24);

    await cutover.reach('dual-write');
    await work(6);
    await cutover.backfill(work);
    await expectTable('new');
    await race();
    for (const direction of ['advance', 'rollback', 'advance'] as const) {
      await cutover.move(direction);
      await work();
    }
    await cutover.confirmed();
    await race();
    await expectTable('old');

    await cutover.move('advance');
    await work();
    await cutover.reach('retired');
    await keyspace.run(`DROP TABLE ${cutover.old}`);
    await work(24);
    await expectTable('new');
    expect(await cutover.control.pendingJournal()).toEqual({ pending: 0, overdue: 0 });
  },
);
