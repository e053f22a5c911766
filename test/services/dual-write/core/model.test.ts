import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { KEY_CHANGES } from '../../../support/cutover/readings';
import { ModelRun } from '../../../support/dual-write/model-run';

const keyspace = new TestKeyspace();

test.concurrent.each(['hourly', 'month_kept'] as const)(
  '%s: rows made by UPDATE alone, cleared cell by cell or expiring, match a model in both tables',
  async (name) => {
    const run = await ModelRun.start(keyspace, name, KEY_CHANGES[name]);
    await run.fill(80);
    await run.cutover.reach('dual-write');
    await run.cutover.backfill(() => run.empty());
    await run.expectTable('new');
    await run.cutover.reach('read-new');
    await run.empty();
    await run.expectTable('new');
    await run.expire(6, 'old', 'new');
    await run.work(24);
    await run.expectTable('new');
  },
);
