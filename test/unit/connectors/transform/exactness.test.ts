import fc from 'fast-check';
import { runDirectly } from '../../../../activities/context/direct-task';
import { withDuckDb } from '../../../../connectors/duckdb/session';
import { describeTransform } from '../../../../connectors/transform/describe';
import { NUMBER_MACROS } from '../../../../connectors/transform/number-macros';
import { previewTables } from '../../../../connectors/transform/readable-tables';
import { formatCqlType, parseCqlType } from '../../../../model/cql/cql-type';
import { stagedTypeOf } from '../../../../model/manifest/staged-type';
import { compareDecimals, formatDecimal } from '../../../../model/values/numbers';
import { failureOf } from '../../../support/files/parquet';

const userTypes = [
  {
    name: 'place',
    fields: [
      { name: 'at', type: 'inet' },
      { name: 'area', type: 'decimal' },
    ],
  },
];
const TYPES = {
  id: 'int',
  big: 'varint',
  amount: 'decimal',
  event: 'timeuuid',
  clock: 'time',
  tags: 'set<uuid>',
  place: 'frozen<place>',
  spans: 'map<text, duration>',
  note: 'text',
  seen: 'timestamp',
};
const columns = Object.entries(TYPES).map(([name, text]) => {
  const cql = parseCqlType(text, userTypes);
  return { name, sourceName: name, sourceType: text, type: stagedTypeOf(cql), cqlType: formatCqlType(cql) };
});
const describeSql = (transform: string, filter?: string) => {
  const spec = { name: 'result', transform, filter };
  const catalogue = previewTables(
    spec,
    [{ name: 't' }, spec],
    [{ name: 't', columns, sideColumns: [], uniqueKeys: [], userTypes }],
  );
  return runDirectly((task) => describeTransform(spec, catalogue, task));
};

test.each([
  'FROM t',
  'SELECT DISTINCT * FROM (FROM t LIMIT 5) ORDER BY id',
  'WITH a AS (FROM t), b AS (SELECT id FROM t) SELECT a.* FROM b LEFT JOIN a USING (id)',
  'SELECT u.* FROM t JOIN t u ON t.note LIKE u.note SEMI JOIN t v ON v.id = u.id WHERE u.id IN (SELECT id FROM t)',
  'SELECT u.* FROM (SELECT 1 AS one FROM t), (VALUES (1, 2)), range(2), t u',
  'SELECT u.* FROM t, LATERAL (FROM t v WHERE v.id > t.id LIMIT 1) u',
  'FROM t UNION ALL FROM t UNION ALL BY NAME SELECT id FROM t',
  'FROM t EXCEPT FROM t WHERE id = 1',
  'WITH RECURSIVE r AS (FROM t UNION ALL FROM r WHERE id < 0) FROM r',
  'SELECT * FROM t GROUP BY ALL',
  'FROM t QUALIFY row_number() OVER (PARTITION BY id ORDER BY seen) = 1',
  'SELECT arg_max(COLUMNS(*), seen) FROM t',
  'SELECT CASE WHEN id > 0 THEN COLUMNS(*) END FROM t',
])('every column keeps its types in: %s', async (sql) => {
  const { layout } = await describeSql(sql);
  expect(layout.columns.map(({ type, cqlType }) => ({ type, cqlType }))).toEqual(
    columns.map(({ type, cqlType }) => ({ type, cqlType })),
  );
  expect(layout.userTypes).toEqual(userTypes);
});

test.each([
  ['list(amount ORDER BY id)', 'list<decimal>'],
  ['list(DISTINCT event) FILTER (id > 0)', 'list<timeuuid>'],
  ['list(tags)', 'list<frozen<set<uuid>>>'],
  ['map(list(event), list(place))', 'map<timeuuid, frozen<place>>'],
  ['map_from_entries(list((clock, big)))', 'map<time, varint>'],
  ['histogram(event)', 'map<timeuuid, varint>'],
  ['list({b: big, n: note})', 'list<frozen<tuple<varint, text>>>'],
  ['place.area', 'decimal'],
  ["spans['a']", 'duration'],
  ['unnest(tags)', 'uuid'],
  ['(SELECT any_value(tag) FROM unnest(t.tags) u(tag))', 'uuid'],
  ['(SELECT first(amount) FROM t u WHERE u.id = t.id)', 'decimal'],
  ['[(tag, big) FOR tag IN tags]', 'list<frozen<tuple<uuid, varint>>>'],
  ['lag(big) OVER (ORDER BY id)', 'varint'],
  ["coalesce(amount, '0')", 'decimal'],
  ['coalesce(big, amount)', 'decimal'],
  ["coalesce(amount, 'none')", 'text'],
  ['coalesce(amount, note)', 'text'],
  ["amount || ''", 'text'],
  ['amount[1:2]', 'text'],
  ['event[1]', 'text'],
  ['sum(CAST(big AS BIGNUM))', 'varint'],
  ['arg_max(amount, number_key(amount))', 'decimal'],
  ['exact_cast(amount, NULL::DECIMAL(20, 2)) * 2', 'decimal'],
])('%s is %s', async (expression, cqlType) => {
  const { layout } = await describeSql(`SELECT ${expression} AS x FROM t`);
  expect(layout.columns[0].cqlType).toBe(cqlType);
});

test.each([
  ["FROM t WHERE amount > '5'", /t.amount .* as text.*number_key/],
  ['FROM t ORDER BY big', /t.big .* as text.*BIGNUM/],
  ["FROM t WHERE clock BETWEEN '9:00' AND '17:00'", /TIME_NS/],
  ['SELECT max(x) FROM (SELECT place.area AS x FROM t)', /t.place .* as text/],
  ['SELECT list_sort(list(amount)) FROM t', /as text/],
  ['SELECT list_max(list(amount)) FROM t', /as text/],
  ["SELECT list_filter(list(amount), lambda x: x > '1') FROM t", /as text/],
  ['SELECT rank() OVER (ORDER BY amount) FROM t', /as text/],
  ['SELECT t.id FROM t JOIN t u ON t.amount < u.amount', /as text/],
  ['SELECT t.id FROM t JOIN t u ON t.amount = u.id', /into INTEGER, which may round it/],
  ['FROM t WHERE amount = 5', /may round it/],
  ['SELECT sum(amount) FROM t', /sum\(VARCHAR\).*cast them/],
])('refuses %s', async (sql, message) => {
  expect(await failureOf(describeSql(sql))).toMatch(message);
});

test('applies the same checks to the filter', async () => {
  expect(await failureOf(describeSql('FROM t', "amount > '5'"))).toMatch(/filter would sort or compare it as text/);
  expect((await describeSql('FROM t', 'number_key(amount) > number_key(5)')).warnings).toEqual([]);
});

test('warns where equal numbers could have different text, and only there', async () => {
  const warnings = async (sql: string) => (await describeSql(sql)).warnings;
  expect(await warnings('SELECT amount FROM t GROUP BY amount')).toEqual([expect.stringMatching(/1.5 is not 1.50/)]);
  expect(await warnings('SELECT t.id FROM t JOIN t u USING (big, event, clock) WHERE t.big = 5')).toEqual([]);
  expect(await warnings('FROM t WHERE CAST(amount AS INTEGER) = 5 AND amount::DOUBLE > 1')).toEqual([]);
});

test('warns where a value that is held as text goes through an untracked function', async () => {
  const warnings = async (list: string) =>
    (await describeSql(`SELECT list_reduce(${list}, (a, b) -> greatest(a, b)) AS most FROM t`)).warnings;
  expect(await warnings('list(amount)')).toEqual([expect.stringMatching(/t.amount through list_reduce/)]);
  expect(await warnings('list(note)')).toEqual([]);
});

const evaluate = (sql: string) =>
  runDirectly((task) =>
    withDuckDb(task, async (session) => {
      await session.run(NUMBER_MACROS);
      return session.rows(sql);
    }),
  );

test('number_key orders and equates numbers of any size by their value', async () => {
  const unscaled = fc.oneof(fc.bigInt(-120n, 120n), fc.bigInt(-(10n ** 60n), 10n ** 60n));
  const numbers = fc.sample(fc.record({ unscaled, scale: fc.oneof(fc.integer({ min: -2, max: 2 }), fc.integer()) }), {
    seed: 4,
    numRuns: 300,
  });
  numbers.push(
    { unscaled: 15n, scale: 1 },
    { unscaled: 150n, scale: 2 },
    { unscaled: -15n, scale: 1 },
    { unscaled: -151n, scale: 2 },
    { unscaled: 0n, scale: 3 },
  );
  const keys = (await evaluate(`SELECT number_key(unnest([${numbers.map((n) => `'${formatDecimal(n)}'`)}]))`)).flat();
  const wrong = numbers.flatMap((a, i) =>
    numbers.filter(
      (b, j) => Math.sign(compareDecimals(a, b)) !== Number(keys[i] > keys[j]) - Number(keys[i] < keys[j]),
    ),
  );
  expect(wrong.map(formatDecimal)).toEqual([]);
});

test('exact_cast converts or fails, and never rounds', async () => {
  const cast = (text: string) =>
    evaluate(`SELECT exact_cast(x, NULL::DECIMAL(6, 2))::VARCHAR FROM (VALUES (${text}), (NULL)) v(x)`);
  expect(await cast("'1.500'")).toEqual([['1.50'], [null]]);
  expect(await cast("'1E+3'")).toEqual([['1000.00'], [null]]);
  await expect(cast("'1.505'")).rejects.toThrow(/inexact/);
  await expect(cast("'12345'")).rejects.toThrow(/inexact/);
  await expect(cast("'NaN'")).rejects.toThrow(/not-a-number/);
});
