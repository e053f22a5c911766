import { types } from 'cassandra-driver';
import { RefusedError, UnmirroredWriteError } from '../../../../dual-write/library';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import type { KeyChangeSpec } from '../../../support/cutover/readings';
import { TestCutover } from '../../../support/cutover/test-cutover';
import { faultyClient, freeze, isLeaseTraffic } from '../../../support/dual-write/faulty-client';
import { until } from '../../../support/until';

const keyspace = new TestKeyspace();
const COLUMNS = '(p int, c int, place text, v int, PRIMARY KEY (p, c))';
const SPLIT: KeyChangeSpec = { partitionKey: ['p', 'c'] };
const BY_PLACE: KeyChangeSpec = { partitionKey: ['place'], clusteringKey: ['p', 'c'] };
const key = { p: 1, c: 1 };

function warnings(): { messages: string[]; onWarning(message: string): void } {
  const messages: string[] = [];
  return { messages, onWarning: (message) => messages.push(message) };
}

test.concurrent('a mistyped name is refused, and a writer that already runs with one follows its table', async () => {
  const cutover = new TestCutover(keyspace, 'named', SPLIT);
  await cutover.createOld(COLUMNS);
  const client = keyspace.newClient();
  const { messages, onWarning } = warnings();
  const mistyped = { name: 'nmaed', table: 'named_old', onWarning };
  const running = await cutover.writer(client, mistyped);
  await cutover.claim();
  await expect(cutover.writer(client, mistyped)).rejects.toThrow('is changed by the cutover named, not nmaed');

  await cutover.reach('dual-write');
  await running.insert({ ...key, v: 1 });
  expect(await keyspace.query(`SELECT v FROM ${cutover.new}`)).toEqual([{ v: 1 }]);
  expect(messages).toEqual([expect.stringContaining('not nmaed')]);
});

test.concurrent('a write that outlives its lease and has no new key fails', async () => {
  const cutover = new TestCutover(keyspace, 'lapsed', BY_PLACE);
  await cutover.start(COLUMNS);
  const { client, setFault } = faultyClient(keyspace.newClient());
  const writer = await cutover.writer(client);
  await cutover.confirmed();
  const { fault, thaw } = freeze();
  setFault(fault);
  const outcome = writer.insert({ ...key, v: 1 }).catch((error: unknown) => error);
  await cutover.reach('dual-write');
  thaw();
  expect(await outcome).toBeInstanceOf(UnmirroredWriteError);
  expect(String(await outcome)).toContain('give place a value');

  await writer.update(key, { place: 'hall' });
  expect(await keyspace.query(`SELECT place, v FROM ${cutover.new}`)).toEqual([{ place: 'hall', v: 1 }]);
});

test.concurrent.each([
  ['split', SPLIT],
  ['moving', BY_PLACE],
])('%s: calls follow the columns of the table in use, and need no lease in the end', async (name, spec) => {
  const cutover = new TestCutover(keyspace, name, spec);
  await cutover.createOld(COLUMNS);
  const { client, setFault } = faultyClient(keyspace.newClient());
  const writer = await cutover.writer(client, { table: `${name}_old` });
  await keyspace.query(`ALTER TABLE ${cutover.old} ADD early int`);
  await writer.insert({ ...key, place: 'hall', early: 1 });

  await cutover.claim();
  await cutover.reach('dual-write');
  await writer.insert({ ...key, place: 'hall', early: 2 });
  await expect(writer.update(key, { late: 1 })).rejects.toThrow('has the columns with which it started');

  await cutover.reach('retired');
  const unaware = await cutover.writer(client);
  setFault((cql) => {
    if (isLeaseTraffic(cql)) throw new Error('unreachable');
  });
  await keyspace.query(`ALTER TABLE ${cutover.new} ADD late int`);
  await until(async () => (await cutover.control.writers()).live.length === 0);
  await writer.update(key, { late: 3 });
  await unaware.update(key, { place: 'attic' });
  expect(await writer.select(key)).toEqual([{ ...key, place: 'attic', v: null, early: 2, late: 3 }]);

  await keyspace.query(`ALTER TABLE ${cutover.new} DROP early`);
  expect(await writer.select(key)).toEqual([{ ...key, place: 'attic', v: null, late: 3 }]);
  await expect(writer.update(key, { early: 1 })).rejects.toThrow('has no column early');
});

test.concurrent('a frozen writer stays listed, a closed one does not, and mixed levels are fine in one datacenter', async () => {
  const cutover = new TestCutover(keyspace, 'listed', BY_PLACE);
  const { control } = cutover;
  await cutover.start(COLUMNS);
  const real = keyspace.newClient();
  const { client, setFault } = faultyClient(real);
  const { messages, onWarning } = warnings();
  const frozen = await cutover.writer(client, { label: 'frozen', onWarning });
  await cutover.reach('dual-write');
  await frozen.insert({ ...key, place: 'hall' }, { ttl: 1000 });
  expect(messages).toEqual([]);
  await frozen.update(key, { v: 1 });
  expect(messages).toEqual([expect.stringContaining('place would expire before other cells')]);

  await expect(cutover.writer(real, { consistency: types.consistencies.serial })).rejects.toThrow('level for writes');
  const closed = await cutover.writer(real, { label: 'closed', consistency: types.consistencies.quorum, onWarning });
  // In one datacenter the two quorums are the same.
  await until(async () => (await control.listedWriters()).length === 2);
  expect((await control.writers()).unconfirmed ?? '').not.toContain('localQuorum');
  await closed.close();
  const { fault, thaw } = freeze();
  setFault(fault);
  await until(async () => (await control.writers()).live.length === 0);
  const [listed, { readAt }] = [await control.listedWriters(), await control.record()];
  thaw();
  expect(listed).toMatchObject([{ label: 'frozen', phase: 'dual-write', consistency: 'LOCAL_QUORUM' }]);
  expect(readAt - (listed[0]?.lastSeen ?? 0)).toBeGreaterThan(1000);
  expect(listed[0]?.lastSeen).toBeGreaterThan((await control.record()).claimedAt);
});

test.concurrent('a writer works on the control tables of release 0.1.0, and uses what the coordinator adds', async () => {
  const cutover = new TestCutover(keyspace, 'earlier', SPLIT);
  await cutover.start(COLUMNS);
  await cutover.reach('dual-write');
  const { minorFormat: _, ...definition } = (await cutover.control.record()).definition;
  await keyspace.query(
    `UPDATE ${keyspace.name}.cassferry_cutovers SET definition = ? WHERE name = 'earlier' IF EXISTS`,
    [JSON.stringify(definition)],
  );
  const client = keyspace.newClient();
  const execute = jest.spyOn(client, 'execute');
  const leaseLevel = (): unknown =>
    execute.mock.calls.findLast(([cql]) => cql.includes('cassferry_leases'))?.[2]?.consistency;
  const writer = await cutover.writer(client);
  await writer.insert({ ...key, v: 1 });
  expect(await keyspace.query(`SELECT v FROM ${cutover.new}`)).toEqual([{ v: 1 }]);
  expect([leaseLevel(), await cutover.control.listedWriters()]).toEqual([types.consistencies.quorum, []]);

  await cutover.control.writers();
  await until(async () => (await cutover.control.listedWriters()).length === 1);
  await until(() => leaseLevel() === types.consistencies.localQuorum);
});

describe('a wrong clock', () => {
  afterEach(() => jest.restoreAllMocks());

  test('refuses writes for as long as it is wrong, and reads go on', async () => {
    const cutover = new TestCutover(keyspace, 'clock', SPLIT);
    await cutover.start(COLUMNS);
    const client = keyspace.newClient();
    const writer = await cutover.writer(client);
    const now = Date.now;
    for (const [v, skew, message] of [
      [1, 86_400_000, /86[34]\d\d\.\d s ahead of Cassandra's/],
      [2, -3_600_000, /3[56]\d\d\.\d s behind Cassandra's/],
    ] as const) {
      await writer.insert({ ...key, v });
      const clock = jest.spyOn(Date, 'now').mockImplementation(() => now() + skew);
      await expect(cutover.writer(client)).rejects.toThrow(message);
      await expect(writer.update(key, { v: 0 })).rejects.toThrow(RefusedError);
      expect(await writer.select(key)).toMatchObject([{ v }]);
      await (await cutover.writer(client, { maxClockSkewMs: 2 * 86_400_000 })).close();
      clock.mockRestore();
    }
    await writer.delete(key);
    expect(await writer.select(key)).toEqual([]);
  });
});
