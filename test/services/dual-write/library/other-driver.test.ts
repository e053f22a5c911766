import * as driver from 'cassandra-driver';
import { add, ValueError } from '../../../../dual-write/library';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { TestCutover } from '../../../support/cutover/test-cutover';
import { stack } from '../../../support/stack';

/** Its declarations are left out, since the compiler too would keep its classes apart from this version's. */
const { Client, types } = require('cassandra-driver-4.6') as typeof driver;

const keyspace = new TestKeyspace();

test('an application with another version of the driver gives and gets the values of that version', async () => {
  expect(types.Uuid).not.toBe(driver.types.Uuid);
  const cutover = new TestCutover(keyspace, 'other', { partitionKey: ['id', 'big'], clusteringKey: ['day'] });
  await cutover.start(`(id uuid, day date, big bigint, price decimal, huge varint, at timeuuid, clock time, host inet,
    span duration, pair tuple<uuid, bigint>, ids set<uuid>, PRIMARY KEY (id, day))`);
  await cutover.reach('read-new');
  const { hostname, port } = new URL(stack.cassandraUrl);
  const client = new Client({ contactPoints: [`${hostname}:${port}`], localDataCenter: keyspace.cluster.dc });
  keyspace.atEnd(() => client.shutdown());
  const writer = await cutover.writer(client);

  const key = { id: types.Uuid.random(), day: types.LocalDate.fromString('2024-03-01') };
  const big = types.Long.fromString('9007199254740993');
  await writer.insert({
    ...key,
    big,
    price: types.BigDecimal.fromString('1.50'),
    huge: types.Integer.fromString('1000000000000000000000'),
    at: types.TimeUuid.now(),
    clock: types.LocalTime.fromString('10:15:00.000000001'),
    host: types.InetAddress.fromString('127.0.0.1'),
    span: types.Duration.fromString('1mo2ns'),
    pair: new types.Tuple(key.id, big),
  });
  await writer.update(key, { ids: add([key.id]) });
  await expect(writer.update(key, { price: true })).rejects.toThrow(ValueError);

  const direct = await client.execute(`SELECT * FROM ${cutover.old}`);
  const served = await writer.select({ id: key.id });
  expect(served).toStrictEqual(direct.rows.map((row) => ({ ...row })));
  expect(served[0]?.id).toBeInstanceOf(types.Uuid);
  expect(`${served[0]?.big} ${served[0]?.price}`).toBe('9007199254740993 1.50');
});
