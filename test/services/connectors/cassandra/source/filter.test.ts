import { runDirectly } from '../../../../../activities/context/direct-task';
import { WireSession } from '../../../../../connectors/cassandra/wire/session';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { exportJob, testConnections } from '../../../../support/steps/export';

const connections = testConnections(() => ({ source: stack.cassandraUrl }));
const keyspace = new TestKeyspace();
const UUID = '550e8400-e29b-41d4-a716-446655440000';
const specOf = (filter: string) => ({ name: 't', from: `${keyspace.name}.t`, columns: ['id'], filter });

async function passing(filter: string) {
  const rows = await (await exportJob(connections, { tables: [specOf(filter)] })).rows();
  return rows.map(({ id }) => Number(id)).sort();
}

async function described(filter: string) {
  const source = await connections.source({ name: 'test', source: 'source' });
  return runDirectly((task) => source.describe({ spec: specOf(filter), preview: true }, task));
}

beforeAll(async () => {
  const columns = 'p, q, c, id, "Seen At", d, v, tm, u, tags';
  await keyspace.runAll(
    `CREATE TABLE KS.t (p int, q text, c bigint, id int, "Seen At" timestamp, d decimal, v varint, tm time, u uuid,
       tags set<text>, amounts list<decimal>, s text STATIC, PRIMARY KEY ((p, q), c)) WITH CLUSTERING ORDER BY (c DESC)`,
    ...[
      `1, 'a', 1, 1, '2023-08-08 00:00:00+0000', 9.5, 9, '09:00:00', ${UUID}, {'x'}`,
      `1, 'a', 2, 2, '2023-08-08 00:00:00.001+0000', 10.00, 10, '10:00:00', null, {'y'}`,
      `1, 'b', 9007199254740993, 3, 9223372036854775807, 1E+40, 1${'0'.repeat(44)}1, null, null, null`,
      `2, 'a', 1, 4, null, 1E-50, -100, null, null, null`,
      `3, 'it''s', 3, 5, -9223372036854775808, -9.500000000000000000000001, blobAsVarint(0x), null, null, null`,
    ].map((values) => `INSERT INTO KS.t (${columns}) VALUES (${values})`),
    "UPDATE KS.t SET s = 'shared' WHERE p = 1 AND q = 'a'",
  );
});

test.each(
  [
    // The filter, the rows that pass, the condition that the server gets, and the partitions that are read.
    ["seen_at > '2023-08-08'", [2, 3], '"Seen At" > ?'],
    [`"Seen At" <= DATE '2023-08-08'`, [1, 5], '"Seen At" <= ?'],
    ["seen_at = '2023-08-08T02:00:00+02:00'", [1], '"Seen At" = ?'],
    ["seen_at < '2023-08-08 00:00:00.0005'", [1, 5]],
    ['seen_at IS NULL', [4]],
    ['c = 9007199254740993', [3], 'c = ?'],
    ['1 < c AND c BETWEEN 0 AND 3 AND id >= 2 AND seen_at IS NOT NULL', [2, 5], 'c > ? AND c <= ? AND id >= ?'],
    ['c > 2 AND c < 2', [], 'c > ? AND c < ?'],
    ['c < 1.5', [1, 4]],
    ['id < 99999999999', [1, 2, 3, 4, 5]],
    ['c = 2 OR id = 4', [2, 4]],
    ['NOT (c = 1)', [2, 3, 5]],
    ["p IN (1, 3) AND q IN ('a', 'it''s') AND c > 1", [2, 5], 'c > ?', 4],
    ['p = 1', [1, 2, 3]],
    [`u = '${UUID.toUpperCase()}'`, [1], 'u = ?'],
    ["tm > '9:30'", [2]],
    ["s = 'shared' AND list_contains(tags, 'y')", [2]],
    ['d > 9.5', [2, 3]],
    ["d > '9'", [1, 2, 3]],
    ['d = 10', [2]],
    ['d > 0 AND d < 0.00000000000000001', [4]],
    ['d < -9.5', [5]],
    ['v > 9', [2, 3]],
    ['v NOT BETWEEN -99.5 AND 9223372036854775807', [3, 4]],
    ['v IS NULL', [5]],
    ['CAST(d AS DOUBLE) > 1e30', [3]],
    [`CAST(v AS BIGNUM) = '1${'0'.repeat(44)}1'`, [3]],
    ["p = 1 AND q = 'a' AND d * 2 = 19", [1], undefined, 1],
  ].map(([filter, ids, where, partitions]) => ({ filter, ids, where, partitions })),
)('$filter keeps $ids', async ({ filter, ids, where, partitions }) => {
  const prepare = jest.spyOn(WireSession.prototype, 'prepare');
  expect(await passing(filter)).toEqual(ids);
  // A condition that the server refused would have been left out of the last request.
  expect(prepare.mock.lastCall[0].includes('ALLOW FILTERING')).toBe(where !== undefined);
  const { pushdown } = (await described(filter)).detail;
  expect([pushdown.where?.cql, pushdown.tokens?.length]).toEqual([where, partitions]);
});

test.each([
  ['d * 2 > 1', /d holds a number that does not fit DECIMAL\(38, 18\)/],
  ['nothing = 1', /filter cannot be applied.*nothing/],
  ['id >', /filter cannot be applied.*syntax error/],
  ['true); SELECT (1', /filter cannot be applied/],
])('%s is refused', async (filter, message) => {
  await expect(passing(filter)).rejects.toThrow(message);
});

test('numbers that the filter sees as text are named in a warning', async () => {
  expect((await described("amounts[1] > '5'")).warnings).toEqual([expect.stringMatching(/inside amounts as text/)]);
});
