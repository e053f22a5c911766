import { runDirectly } from '../../../../activities/context/direct-task';
import { inspectJob } from '../../../../activities/prepare/inspect-job';
import { parseJob } from '../../../../model/job/parse';
import { cqlTypesOf, failureOf, parquetFolder } from '../../../support/files/parquet';

const files = parquetFolder();
const [SALES, SHOPS] = [{ from: 'sales.parquet' }, { from: 'shops.parquet' }];
const run = async (transform: string, settings = {}) => {
  const staged = await files.stage(SALES, SHOPS, { name: 'result', transform, ...settings });
  return { rows: await staged.rows('result'), table: staged.table('result') };
};

beforeAll(async () => {
  await files.byDuckDb(
    'sales.parquet',
    `FROM (VALUES (1, 1, 9223372036854775807, 0.10, 'secret-a'), (2, 1, 9223372036854775807, 0.20, 'secret-b'),
      (3, 2, 5, 1.05, 'secret-b')) sale(id, shop_id, units, price, note)`,
  );
  await files.byDuckDb('shops.parquet', `FROM (VALUES (1, 'north'), (2, 'south')) shop(shop_id, name)`);
});

test('joins and aggregates into exact sums, lists and maps', async () => {
  const { rows, table } = await run(`
    SELECT name, sum(units) AS units, sum(price) AS price, list(id ORDER BY id) AS ids,
           map(list(id ORDER BY id), list(price ORDER BY id)) AS prices
    FROM Sales JOIN shops USING (shop_id) GROUP BY name ORDER BY name; -- the end`);
  expect(rows).toEqual([
    {
      name: 'north',
      units: '18446744073709551614',
      price: '0.30',
      ids: '["1","2"]',
      prices: '[["1","0.10"],["2","0.20"]]',
    },
    { name: 'south', units: '5', price: '1.05', ids: '["3"]', prices: '[["3","1.05"]]' },
  ]);
  expect(cqlTypesOf(table)).toEqual({
    name: 'text',
    units: 'varint',
    price: 'decimal',
    ids: 'list<int>',
    prices: 'map<int, decimal>',
  });
  expect(table.warnings).toEqual([]);
});

const UUID = '6ccd780c-baba-1026-9564-5b8c656024db';
const VALUES = [
  ['170141183460469231731687303715884105727::HUGEINT', 'varint', '170141183460469231731687303715884105727'],
  [`'-${'9'.repeat(60)}'::BIGNUM`, 'varint', `-${'9'.repeat(60)}`],
  ['18446744073709551615::UBIGINT', 'varint', '18446744073709551615'],
  ['4294967295::UINTEGER', 'bigint', '4294967295'],
  [`'${UUID.toUpperCase()}'::UUID`, 'uuid', UUID],
  [`INTERVAL '14 months 400 days 5000 hours 1.5 seconds'`, 'duration', 'P1Y2M400DT5000H1.5S'],
  [`-INTERVAL '1 day 0.000001 seconds'`, 'duration', 'P-1DT-0.000001S'],
  [`INTERVAL '30 days'`, 'duration', 'P30D'],
  [`INTERVAL '1 minute 10 seconds'`, 'duration', 'PT1M10S'],
  [`INTERVAL '0 days'`, 'duration', 'PT0S'],
  ['NULL::INTERVAL', 'duration', null],
  [`'23:59:59.999999999'::TIME_NS`, 'time', '23:59:59.999999999'],
  [`TIME '01:02:03.5'`, 'time', '01:02:03.5'],
  [`'2024-02-29 01:02:03.123456789'::TIMESTAMP_NS`, 'timestamp', '2024-02-29 01:02:03.123456789'],
  [`'2024-02-29 01:02:03.123'::TIMESTAMP_MS`, 'timestamp', '2024-02-29 01:02:03.123'],
  [`TIMESTAMPTZ '2024-02-29 01:00:00+02'`, 'timestamp', '2024-02-28 23:00:00+00'],
  [`'b'::ENUM('a', 'b')`, 'text', 'b'],
  [`'{"a": 1.10}'::JSON`, 'text', '{"a": 1.10}'],
  [`'\\x00\\xFF'::BLOB`, 'blob', '0x00ff'],
  ['[1, NULL]::HUGEINT[2]', 'list<varint>', '["1",null]'],
  [`MAP {'${UUID}'::UUID: [INTERVAL 1 DAY]}`, 'map<uuid, frozen<list<duration>>>', `[["${UUID}",["P1D"]]]`],
  [
    `{'a b': 1::HUGEINT, c: NULL::STRUCT(d UUID)}`,
    'frozen<tuple<varint, frozen<tuple<uuid>>>>',
    '{"a b":"1","c":null}',
  ],
  [`(1, 'x')`, 'frozen<tuple<int, text>>', '{"_1":"1","_2":"x"}'],
];

test.each(['parquet', 'csv'])(
  "stages each of DuckDB's types exactly in %s parts, and a later transform keeps them",
  async (format) => {
    const transform = `SELECT ${VALUES.map(([sql], index) => `${sql} AS c${index}`).join(', ')}`;
    const staged = await files.stage({ name: 'made', transform, format }, { name: 'kept', transform: 'FROM made' });
    for (const name of ['made', 'kept']) {
      const [row] = await staged.rows(name);
      const found = staged
        .table(name)
        .columns.map((column, index) => [VALUES[index][0], column.cqlType, row[column.name]]);
      expect(found).toEqual(VALUES);
    }
    expect(staged.table('kept').columns).toEqual(staged.table('made').columns);
  },
);

test('applies filter, columns and rename to the result, and the filter sees a sum as a number', async () => {
  const { rows } = await run('SELECT shop_id AS "Shop ID", sum(units) AS units FROM sales GROUP BY ALL', {
    filter: 'units > 10 AND shop_id < 5',
    columns: ['Shop ID'],
    rename: { shop_id: 'shop' },
  });
  expect(rows).toEqual([{ shop: '1' }]);
});

test('reads a table with no rows, and stages a result with none', async () => {
  const staged = await files.stage({ name: 'none', transform: 'FROM sales WHERE id > 9' }, SALES, {
    name: 'counted',
    transform: 'SELECT count(*) AS n FROM none',
  });
  expect([staged.table('none').parts, await staged.rows('counted')]).toEqual([[], [{ n: '0' }]]);
});

test('warns where exact numbers pass through floating point, even if the result hides it', async () => {
  const { table } = await run('SELECT CAST(sum(price / 3) AS DECIMAL(9, 2)) AS a, avg(units) AS b FROM sales');
  expect(table.warnings).toEqual([
    expect.stringMatching(/sales.price in floating/),
    expect.stringMatching(/sales.units in floating/),
  ]);
});

test.each([
  ['SELECT CAST(note AS INTEGER) AS n FROM sales', /on the column note: a value cannot be converted/],
  ['SELECT error(note) AS n FROM sales', /error\(\) was called/],
  [`SELECT strptime(note, '%Y') AS n FROM sales`, /a function refused a value/],
  ['SELECT map(list(note), list(id)) AS n FROM sales', /one key twice/],
  ['SELECT units + units AS n FROM sales', /too large for its type/],
])('a failure on a row quotes no value: %s', async (transform, reason) => {
  const failure = await failureOf(run(transform));
  expect(failure).toMatch(/^RefusedError: transform failed/);
  expect(failure).toMatch(reason);
  expect(failure).not.toMatch(/secret|92233/);
});

describe('before any data moves', () => {
  const inspect = (...tables) => {
    const job = parseJob({ name: 'preview', source: 'source', staging: 'lake', tables });
    return runDirectly((task) => inspectJob(files.connections, job, { importing: false }, task));
  };

  test("gives the columns of transforms, in the job's order", async () => {
    const { tables } = await inspect({ name: 'totals', transform: 'SELECT sum(units) AS units FROM sales' }, SALES, {
      name: 'listed',
      transform: 'SELECT list(units) AS units FROM totals',
    });
    expect(tables.map(({ spec, description }) => [spec.name, cqlTypesOf(description.layout).units])).toEqual([
      ['totals', 'varint'],
      ['sales', 'bigint'],
      ['listed', 'list<varint>'],
    ]);
  });

  test.each([
    [{ transform: 'SELECT id\nFORM sales' }, /not valid SQL: syntax error .* line 2/],
    [{ transform: 'SELECT prise FROM sales' }, /"prise" not found.*price/],
    [{ transform: 'FROM sale' }, /reads sale, .*Did you mean sales\?/],
    [{ transform: 'FROM public.sales' }, /Did you mean sales\?/],
    [{ transform: 'FROM last' }, /Move last above it/],
    [{ transform: 'SELECT a.id, b.id FROM sales a, sales b' }, /two columns named id/],
    [{ transform: 'SELECT id FROM sales WHERE id = $1' }, /has a parameter/],
    [{ transform: 'SELECT union_value(a := 1) AS u' }, /column u holds a UNION/],
    [{ transform: 'FROM sales', filter: 'colour = 1' }, /filter cannot run: .*colour/],
    [{ transform: 'FROM sales', columns: ['idd'] }, /Did you mean id\?/],
  ])('reports %j', async (settings, message) => {
    const failure = await failureOf(
      inspect(SALES, { name: 'bad', ...settings }, { name: 'last', transform: 'SELECT 1 AS a' }),
    );
    expect(failure).toMatch(/^(Job|Refused)Error: Table bad: /);
    expect(failure).toMatch(message);
  });
});
