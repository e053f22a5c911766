import { KeyChange } from '../../../../../dual-write/core/mirror/key-change';
import { defineCutover } from '../../../../../model/cutover/define';
import { parseCutoverJob } from '../../../../../model/cutover/parse';
import { encodeInt32, encodeInt64 } from '../../../../../model/values/scalars';
import { at, KEY_CHANGES, type KeyChangeSpec } from '../../../../support/cutover/readings';
import { readingsSchema } from '../../../../support/cutover/readings-schema';

function keyChangeOf(spec: KeyChangeSpec): KeyChange {
  const job = parseCutoverJob({
    name: 'rekey',
    target: 'ring',
    cutover: { from: 'ts.old', to: 'ts.new', writers: 1, ...spec },
  });
  return new KeyChange(defineCutover(job, readingsSchema()));
}

const time = (hour: number, minute = 0): Buffer => encodeInt64(BigInt(at(hour, minute).getTime()));
const month = { array_id: Buffer.alloc(16, 1), year: encodeInt32(2024), month: encodeInt32(3) };
const rowOf = (sensor: string, measured_at: Buffer, others: Record<string, Buffer> = {}): Map<string, Buffer> =>
  new Map(Object.entries({ ...month, sensor: Buffer.from(sensor), measured_at, ...others }));
const hourly = keyChangeOf(KEY_CHANGES.hourly);

test('a new key has the derived columns, and not the dropped ones', () => {
  expect([...hourly.newKeyOf(rowOf('a', time(5, 30)))]).toEqual([
    ['array_id', month.array_id],
    ['month_hour', time(5)],
    ['sensor', Buffer.from('a')],
    ['measured_at', time(5, 30)],
  ]);
});

test.each([
  ['give location a value', {}],
  ['its partition key is empty', { location: Buffer.alloc(0) }],
  ['it is over 64 KiB long', { location: Buffer.alloc(65_536, 'x') }],
])('a row has no new key: %s', (problem, others) => {
  const keys = keyChangeOf({
    partitionKey: ['location'],
    clusteringKey: ['array_id', 'year', 'month', 'sensor', 'measured_at'],
  });
  expect(() => keys.newKeyOf(rowOf('a', time(0), others))).toThrow(problem);
  expect(keys.newKeyIfValid(rowOf('a', time(0), others))).toBeUndefined();
});

test.each([
  ['>', 5, 30, [5, 6]],
  ['<', 5, 30, [4, 5]],
  ['>=', 6, 0, [6]],
] as const)('the bound %s %i:%i reaches the buckets %j', (operator, hour, minute, expected) => {
  const key = new Map(Object.entries({ ...month, sensor: Buffer.from('a') }));
  const bounds = [{ column: 'measured_at', operator, value: time(hour, minute) }];
  const sliceIn = (bucket: number) =>
    hourly.sliceIn(hourly.partitionOf(hourly.newKeyOf(rowOf('a', time(bucket)))), { key, bounds });
  expect([4, 5, 6].filter(sliceIn)).toEqual(expected);
  expect(sliceIn(expected[0])?.bounds).toEqual(bounds);
});

test('rows sort as in the old table, with its descending column', () => {
  const sorted = [rowOf('a', time(2)), rowOf('a', time(1)), rowOf('b', time(3))];
  expect(sorted.toReversed().sort(hourly.inOldOrder)).toEqual(sorted);
});
