import { Client } from 'cassandra-driver';
import { add } from '../../../../dual-write/library';
import { Requests } from '../../../../dual-write/library/requests';
import { ValueCodec } from '../../../../dual-write/library/value-codec';
import { at, newMonth, rowKey } from '../../../support/cutover/readings';
import { readingsSchema } from '../../../support/cutover/readings-schema';

// The client supplies its encoding options, and is never connected.
const requests = new Requests(readingsSchema(), new ValueCodec(new Client({ contactPoints: ['127.0.0.1'] })));
const month = newMonth();
const key = rowKey(month, 'a', 0);

test.each<[string, () => unknown]>([
  ['has no column vlaue. Did you mean value?', () => requests.insert({ ...key, vlaue: 1 })],
  ['needs one value for each of', () => requests.insert({ ...month, sensor: 'a', value: 1 })],
  ['lightweight transaction', () => requests.insert(key, { ifNotExists: true } as object)],
  ['timestamp is not an option', () => requests.update(key, { value: 1 }, { timestamp: 1 } as object)],
  ['ttl must be a whole number', () => requests.insert(key, { ttl: 1.5 })],
  ['only in update', () => requests.insert({ ...key, tags: add(['a']) })],
  ['cannot be repeated safely', () => requests.update(key, { notes: add(['a']) })],
  ['sensor is in the old key', () => requests.update(key, { sensor: 'b' })],
  ['nothing to change. Name at least one column', () => requests.delete(key, { columns: [] })],
  ['cannot be null or undefined', () => requests.delete({ ...month, sensor: undefined })],
  ['cannot be null or undefined', () => requests.delete({ ...key, measured_at: { gte: undefined } })],
  ['needs one lower bound', () => requests.delete({ ...key, measured_at: {} })],
  ['needs one lower bound', () => requests.delete({ ...key, measured_at: { gt: at(0), gte: at(0) } })],
  ['Use gt, gte, lt and lte', () => requests.delete({ ...key, measured_at: { toString: at(0) } })],
  ['sensor is missing', () => requests.delete({ ...month, measured_at: at(0) })],
  ['month is missing', () => requests.select({ array_id: month.array_id, year: 2024 })],
  ['sensor cannot be a range', () => requests.select({ ...key, sensor: { gt: 'a' } })],
  ['value is not in the key', () => requests.delete({ ...month, value: 1 })],
  ['limit must be a whole number', () => requests.select(month, { limit: 0 })],
  ['year needs a value of type int', () => requests.select({ ...month, year: Buffer.alloc(5) })],
])('refuses a call: %s', (message, call) => {
  expect(call).toThrow(message);
});

test('an error does not repeat the value', () => {
  expect(() => requests.update(key, { value: 'secret' })).toThrow(
    /^value needs a value of type float, as the client would take it\.$/,
  );
});

test('timestamps rise even when the wall clock steps back', () => {
  const before = requests.insert(key).timestamp;
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() - 60_000);
  const after = requests.insert(key).timestamp;
  clock.mockRestore();
  expect(after).toBeGreaterThan(before);
});
