import { createDualWriter } from '../../../../../dual-write/library';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { KEY_CHANGES, newMonth, READINGS, rowKey } from '../../../../support/cutover/readings';
import { RING, TestCutover } from '../../../../support/cutover/test-cutover';
import { until } from '../../../../support/until';

const keyspace = new TestKeyspace();
const { hourly, by_sensor } = KEY_CHANGES;

test.concurrent('the same job attaches and keeps the phase, and any other is refused', async () => {
  const cutover = new TestCutover(keyspace, 'claimed', hourly);
  await expect(cutover.claim()).rejects.toThrow('claimed_old does not exist');
  await cutover.createOld();
  const [first, second] = await Promise.all([cutover.claim(), cutover.claim()]);
  expect(second.step).toBe(first.step);
  await cutover.reach('dual-write');
  expect(await cutover.claim({ ...cutover.job, writers: 3 })).toMatchObject({ phase: 'dual-write', writers: 3 });

  await expect(cutover.claim({ ...cutover.job, name: 'rival' })).rejects.toThrow('is locked by the cutover claimed');
  const rekeyed = new TestCutover(keyspace, 'claimed', by_sensor);
  await expect(rekeyed.claim()).rejects.toThrow('with other tables or another key');
  await expect(cutover.control.abandon()).rejects.toThrow('Roll it back to old-only first');

  await cutover.move('rollback');
  await cutover.control.abandon();
  await cutover.control.abandon();
  await expect(rekeyed.claim()).rejects.toThrow('already exists, with other columns or another key');
  expect(await cutover.claim({ ...cutover.job, name: 'rival' })).toMatchObject({ phase: 'old-only' });
});

test.concurrent('a new table that already holds rows is left alone', async () => {
  const cutover = new TestCutover(keyspace, 'occupied', { partitionKey: ['b'] });
  await cutover.createOld('(a int, b int, PRIMARY KEY (a, b))');
  await keyspace.query(`CREATE TABLE ${cutover.new} (a int, b int, PRIMARY KEY (b, a))`);
  await keyspace.query(`INSERT INTO ${cutover.new} (a, b) VALUES (1, 2)`);
  await expect(cutover.claim()).rejects.toThrow('already holds rows');
  expect(await cutover.control.find()).toBeUndefined();
});

test.concurrent('a phase waits for the number of writers, one of them deployed before the cutover', async () => {
  const cutover = new TestCutover(keyspace, 'counted', { ...hourly, writers: 2 });
  const { control } = cutover;
  const client = keyspace.newClient();
  await cutover.createOld();
  await expect(createDualWriter({ client, keyspace: keyspace.name, name: 'counted' })).rejects.toThrow('pass `table`');
  const early = await cutover.writer(client, { table: 'counted_old' });
  await early.insert(rowKey(newMonth(), 'a', 0));
  await cutover.claim();
  await expect(cutover.writer(client, { table: 'other' })).rejects.toThrow('not other');

  await cutover.move('advance');
  await until(async () => (await control.writers()).unconfirmed === '1 of 2 writers have confirmed dual-write');
  const { step } = await control.record();
  await expect(control.advance(step)).rejects.toThrow('1 of 2 writers');
  await expect(control.buildMap(RING)).rejects.toThrow('1 of 2 writers');
  await expect(control.confirm('dual-write')).rejects.toThrow('confirm a phase themselves');

  const late = await cutover.writer(client);
  await cutover.confirmed();
  await Promise.all([early.close(), late.close()]);
  expect(await control.writers()).toEqual({ live: [], behind: undefined, unconfirmed: undefined });
  await expect(late.select(newMonth())).rejects.toThrow('is closed');

  const twice = await Promise.all([control.advance(step), control.advance(step)]);
  expect([...twice, await control.advance(step)].map(({ phase }) => phase)).toEqual(Array(3).fill('read-new'));
  await control.rollback(twice[0].step);
  await expect(control.advance(step)).rejects.toThrow('has gone to dual-write meanwhile');
});

test.concurrent('with manual writers an operator confirms each phase, and there is no way back from new-only', async () => {
  const cutover = new TestCutover(keyspace, 'manual', { ...hourly, writers: 'manual' });
  const { control } = cutover;
  const step = async (): Promise<string> => (await control.record()).step;
  await cutover.start();
  await cutover.move('advance');
  await expect(control.advance(await step())).rejects.toThrow('cutover confirm manual dual-write');
  await expect(control.confirm('read-new')).rejects.toThrow('is in dual-write');
  await control.confirm('dual-write');
  await control.advance(await step());
  await control.rollback(await step());
  await expect(control.rollback(await step())).rejects.toThrow('nobody has confirmed');
  for (const phase of ['dual-write', 'read-new'] as const) {
    await control.confirm(phase);
    await control.advance(await step());
  }
  await expect(control.rollback(await step())).rejects.toThrow('is in new-only, and cannot go back');
  await expect(control.buildMap(RING)).rejects.toThrow('nothing is copied from the old table');
});

test.concurrent('a return to old-only discards the backfill, and the next start waits until all is emptied', async () => {
  const cutover = new TestCutover(keyspace, 'voided', hourly);
  const { control } = cutover;
  await cutover.start(READINGS);
  const writer = await cutover.writer(keyspace.newClient());
  await cutover.reach('dual-write');
  const month = newMonth();
  await writer.insert({ ...rowKey(month, 'a', 0), array_name: 'north' });
  const { generation } = await control.record();

  await cutover.move('rollback');
  await expect(cutover.move('advance')).rejects.toThrow('has not been emptied');
  await Promise.all([control.empty(), control.empty()]);
  expect((await control.record()).generation).not.toBe(generation);
  await writer.delete(month);

  await cutover.reach('read-new');
  await writer.insert(rowKey(month, 'b', 0));
  await control.empty();
  expect(await writer.select(month)).toMatchObject([{ sensor: 'b', array_name: null }]);
});
