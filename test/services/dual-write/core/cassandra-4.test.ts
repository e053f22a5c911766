import { add } from '../../../../dual-write/library';
import { olderCassandra, TestKeyspace } from '../../../support/cassandra/keyspace';
import { KEY_CHANGES, newMonth, rowKey } from '../../../support/cutover/readings';
import { RING, TestCutover } from '../../../support/cutover/test-cutover';

const keyspace = new TestKeyspace({ connection: olderCassandra });

test('on Cassandra 4.1 the running example is mirrored, mapped and fingerprinted', async () => {
  const cutover = new TestCutover(keyspace, 'hourly', KEY_CHANGES.hourly);
  await cutover.start();
  const writer = await cutover.writer(keyspace.cluster.client);
  const month = newMonth();
  await writer.insert({ ...month, array_name: 'north' });
  await cutover.reach('dual-write');
  await cutover.control.buildMap(RING);
  for (const hour of [0, 1]) await writer.update(rowKey(month, 'a', hour), { tags: add(['x']) });
  await cutover.reach('read-new');

  const before = await cutover.control.fingerprint(RING);
  await writer.delete({ ...month, sensor: 'a', measured_at: { gt: rowKey(month, 'a', 0).measured_at } });
  expect(await writer.select(month)).toMatchObject([{ ...rowKey(month, 'a', 0), array_name: 'north', tags: ['x'] }]);
  expect(await cutover.control.changeSince(RING, before)).toBe('deleted');
});

test('on Cassandra 4.1 a key change that would move collections is refused', async () => {
  const cutover = new TestCutover(keyspace, 'moving', KEY_CHANGES.by_location);
  await expect(cutover.start()).rejects.toThrow('only from version 5.0');
});
