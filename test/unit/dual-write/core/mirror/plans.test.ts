import { type Mutation, NEVER, type Operation } from '../../../../../connectors/cassandra/cql/operation';
import { KeyChange } from '../../../../../dual-write/core/mirror/key-change';
import { fanOutMutations } from '../../../../../dual-write/core/mirror/new-mutations';
import {
  keyExpiresFirst,
  newTableBatches,
  type RowState,
  writeTimeOf,
} from '../../../../../dual-write/core/mirror/row-change';
import { RowIndex } from '../../../../../dual-write/core/mirror/row-index';
import { encodeInt32 } from '../../../../../model/values/scalars';
import {
  bound,
  definitionOf,
  intsOf,
  keyOf,
  MemoryCutover,
  operation,
  STRATEGIES,
} from '../../../../support/dual-write/memory-cutover';

/** A mutation as `kind table key bounds changes`. */
function textOf({ kind, table, key, bounds = [], changes }: Mutation): string {
  const terms = [
    ...Object.entries(intsOf(key)).map(([name, value]) => `${name}=${value}`),
    ...bounds.map(({ column, operator, value }) => `${column}${operator}${value.readInt32BE()}`),
  ];
  const name = table.table.replace(/cassferry_(\w+)_.*/, '$1');
  const values = name === 'new' ? changes.map(({ column, value }) => `${column}:${value?.readInt32BE() ?? null}`) : [];
  return [kind, name, ...terms, ...values].join(' ');
}

describe('partitions', () => {
  const roles = { p: 'partition', c: 'clustering', d: 'clustering', s: 'static', v: 'regular' } as const;
  const keys = new KeyChange(definitionOf({ partitionKey: ['p', 'c'], clusteringKey: ['d'] }, roles));
  const partition = keys.partitionOf(keyOf({ p: 1, c: 5 }));
  const range = (key: Record<string, number>, ...args: Parameters<typeof bound>): Operation => ({
    ...operation('delete', key),
    bounds: [bound(...args)],
  });

  test.each<[string, Operation, string[]]>([
    ['a partition delete', operation('delete', { p: 1 }), ['delete new p=1 c=5', 'update new p=1 c=5 s:null']],
    ['a range inside it', range({ p: 1, c: 5 }, 'd', '>', 2), ['delete new p=1 c=5 d>2']],
    [
      'a range over all of it, which keeps its statics',
      range({ p: 1 }, 'c', '>=', 5),
      ['delete new p=1 c=5 d<0', 'delete new p=1 c=5 d>=0'],
    ],
    ['a range that ends just before it', range({ p: 1 }, 'c', '<', 5), []],
    ['a delete in another new partition', operation('delete', { p: 1, c: 6 }), []],
    ['an insert with a static', operation('insert', { p: 1, c: 6, d: 1 }, { s: 3, v: 4 }), ['update new p=1 c=5 s:3']],
  ])('a new partition gets its part of %s', (_, given, expected) => {
    expect(fanOutMutations(keys, given, partition).map(textOf)).toEqual(expected);
  });
});

describe('rows', () => {
  const { cassandra, definition } = new MemoryCutover(definitionOf(STRATEGIES.rows));
  const keys = new KeyChange(definition);
  const index = new RowIndex({ session: cassandra.session(), keys });
  const [oldKey, newKey] = [keyOf({ p: 1, c: 2 }), keyOf({ room: 7, p: 1, c: 2 })];
  const cells = Object.entries({ room: 7, v: 10 }).map(([column, value]) => ({
    column,
    action: 'set' as const,
    value: encodeInt32(value),
    timestamp: 100n,
    expires: NEVER,
  }));
  const state: RowState = {
    oldKey,
    row: { values: keyOf({ room: 7, v: 10 }), cells },
    entry: { oldKey, newKey, expires: NEVER, timestamp: 100n },
    newKeys: [newKey],
    changed: 100n,
  };
  const update = (values: Record<string, number | null>): Operation => operation('update', { p: 1, c: 2 }, values);
  const plan = (given: Operation): string[][] =>
    newTableBatches({ keys, index }, state, given, 200n).map((batch) =>
      batch.map((mutation) => `${textOf(mutation)} @${mutation.timestamp}`),
    );

  test('a row that moves is written under its new key, then indexed, and then deleted under the former', () => {
    expect(plan(update({ room: 8 }))).toEqual([
      ['delete new room=8 p=1 c=2 @190', 'update new room=8 p=1 c=2 v:10 @192', 'insert new room=8 p=1 c=2 @200'],
      ['update rows p=1 c=2 @200'],
      ['delete new room=7 p=1 c=2 @200'],
    ]);
  });

  test('a row that stays gets only the changed cells', () => {
    expect(plan(update({ v: 11 }))).toEqual([
      ['insert new room=7 p=1 c=2 @200', 'update new room=7 p=1 c=2 v:11 @200'],
      ['update rows p=1 c=2 @200'],
    ]);
  });

  test('a deleted row leaves the new table before the index', () => {
    expect(plan(operation('delete', { p: 1, c: 2 }))).toEqual([
      ['delete new room=7 p=1 c=2 @200'],
      ['delete rows p=1 c=2 @200'],
    ]);
  });

  test('a column of the new key cannot be cleared', () => {
    expect(() => plan(update({ room: null }))).toThrow('no valid primary key in ks.new: give room a value');
  });

  test('a change is newer than the row that it read, though its own clock is behind', () => {
    expect([writeTimeOf(state, 50n), writeTimeOf(state, 500n)]).toEqual([116n, 500n]);
  });

  test('a TTL on a column of the new key alone is noticed', () => {
    const expiring = (values: Record<string, number>): Operation => ({
      ...update(values),
      expires: Date.now() + 60_000,
    });
    expect(keyExpiresFirst(keys, state, expiring({ room: 8 }))).toBe(true);
    expect(keyExpiresFirst(keys, state, expiring({ room: 8, v: 1 }))).toBe(false);
  });
});
