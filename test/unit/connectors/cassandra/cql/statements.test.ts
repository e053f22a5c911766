import { NEVER } from '../../../../../connectors/cassandra/cql/operation';
import {
  BOUND_LATER,
  boundLater,
  deleteFrom,
  insert,
  SERVER_TIME,
  select,
  statementOf,
  update,
  whereClusteringIn,
  whereEquals,
  whereInRange,
} from '../../../../../connectors/cassandra/cql/statements';
import type { ColumnRole, CqlColumn, TableSchema } from '../../../../../model/cql/table-schema';
import { encodeInt32, encodeInt64 } from '../../../../../model/values/scalars';

const column = (name: string, role: ColumnRole): CqlColumn => ({
  name,
  role,
  type: { kind: 'int' },
  descending: false,
});
const columns = [column('P', 'partition'), column('2', 'clustering'), column('v', 'regular')];
const table: TableSchema = { keyspace: 'k', table: 'order', options: {}, columns };
const [one, two, three] = [encodeInt32(1), encodeInt32(2), encodeInt32(3)];

test('a token range excludes its start and includes its end, and a filter comes after it', () => {
  const where = whereInRange(table, { start: -5n, end: 7n }, { query: 'v = ?', params: [one] });
  expect(select({ table, selectors: ['v'], where })).toEqual({
    query: 'SELECT v FROM k."order" WHERE token("P") > ? AND token("P") <= ? AND v = ? ALLOW FILTERING',
    params: [encodeInt64(-5n), encodeInt64(7n), one],
  });
});

test('a limit is a parameter, except for 1', () => {
  const query = { table, selectors: ['"P"'], distinct: true, where: whereEquals({ P: one }) };
  const text = 'SELECT DISTINCT "P" FROM k."order" WHERE "P" = ?';
  expect(select({ ...query, limit: 9 })).toEqual({ query: `${text} LIMIT ?`, params: [one, 9] });
  expect(select({ ...query, limit: 1 })).toEqual({ query: `${text} LIMIT 1`, params: [one] });
});

test('markers that are bound later keep the order of their columns, also where a name is a number', () => {
  expect(insert(table, { values: boundLater(columns), timestamp: BOUND_LATER, ttl: BOUND_LATER })).toEqual({
    query: 'INSERT INTO k."order" ("P", "2", v) VALUES (?, ?, ?) USING TIMESTAMP ? AND TTL ?',
    params: [],
  });
  expect(whereClusteringIn(table).query).toBe('WHERE "P" = ? AND ("2") IN ?');
});

test('a lightweight transaction has its parameters in the order of its markers', () => {
  const write = {
    ttl: 60,
    set: { a: 'x', at: SERVER_TIME },
    where: { id: 1 },
    if: { b: null },
    unless: { c: 'y' },
  } as const;
  expect(update(table, write)).toEqual({
    query: 'UPDATE k."order" USING TTL ? SET a = ?, at = toTimestamp(now()) WHERE id = ? IF b = ? AND c != ?',
    params: [60, 'x', 1, null, 'y'],
  });
  expect(insert(table, { values: { id: 1 }, ifNotExists: true }).query).toBe(
    'INSERT INTO k."order" (id) VALUES (?) IF NOT EXISTS',
  );
  expect(deleteFrom(table, { columns: columns.slice(2), where: { id: 1 }, if: 'EXISTS' }).query).toBe(
    'DELETE v FROM k."order" WHERE id = ? IF EXISTS',
  );
});

describe('a mutation', () => {
  const base = { table, key: new Map([['P', one]]), timestamp: 9n };

  test('deletes a range of rows at its timestamp', () => {
    const bounds = [{ column: '2', operator: '<=', value: two } as const];
    expect(statementOf({ ...base, kind: 'delete', bounds, changes: [], expires: NEVER })).toEqual({
      query: 'DELETE FROM k."order" USING TIMESTAMP ? WHERE "P" = ? AND "2" <= ?',
      params: [encodeInt64(9n), one, two],
    });
  });

  test.each([
    ['TTL 0 if it never expires', NEVER, [0]],
    ['TTL 1 if it has expired', 1, [1]],
    ["the table's default TTL if it has no expiry", undefined, []],
  ])('gets %s', (_, expires, ttl) => {
    const changes = [{ column: 'v', action: 'remove', value: three } as const];
    expect(statementOf({ ...base, kind: 'update', changes, expires })).toEqual({
      query: `UPDATE k."order" USING TIMESTAMP ?${ttl.length ? ' AND TTL ?' : ''} SET v = v - ? WHERE "P" = ?`,
      params: [encodeInt64(9n), ...ttl, three, one],
    });
  });
});
