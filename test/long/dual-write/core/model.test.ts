import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { KEY_CHANGES } from '../../../support/cutover/readings';
import { ModelRun } from '../../../support/dual-write/model-run';

const keyspace = new TestKeyspace();

test.concurrent.each(Object.entries(KEY_CHANGES))(
  '%s: random calls through two writers match a model through a whole cutover with both rollbacks',
  async (name, spec) => {
    const run = await ModelRun.start(keyspace, name, spec);
    const { cutover } = run;
    await run.work(12);
    await cutover.reach('dual-write');
    await run.work(12);
    await cutover.move('rollback');
    await run.work(12);
    await cutover.confirmed();
    await cutover.control.empty();
    expect(await keyspace.query(`SELECT * FROM ${cutover.new}`)).toEqual([]);
    await run.expire(12, 'old');
    await run.work(24);
    await run.fill(120);

    await cutover.reach('dual-write');
    await run.work(6);
    await cutover.backfill(async () => {
      await run.empty();
      await run.work(6);
      await run.expire(6, 'old');
    });
    await run.expectTable('new');
    await run.empty();
    await run.expectTable('new');
    await run.expire(12, 'old', 'new');
    await run.race();
    for (const direction of ['advance', 'rollback', 'advance'] as const) {
      await cutover.move(direction);
      await run.work(12);
    }
    await cutover.confirmed();
    await run.fill(24);
    await run.empty();
    await run.expire(24, 'old', 'new');
    await run.race();

    run.ignoreBareKeys();
    await cutover.move('advance');
    await run.work(12);
    await cutover.reach('retired');
    await keyspace.query(`DROP TABLE ${cutover.old}`);
    await run.work(24);
    await run.expire(12, 'new');
    expect(await cutover.control.pendingJournal()).toEqual({ pending: 0, overdue: 0 });
  },
);
