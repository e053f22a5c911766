import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { runDirectly } from '../../../../activities/context/direct-task';
import { testDatabase } from '../../../support/postgres/database';
import { stack, uniqueName } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const database = testDatabase();
const connections = testConnections(() => ({ source: database.url }));

beforeAll(async () => {
  await database.query(`
    CREATE EXTENSION hstore;
    CREATE TYPE mood AS ENUM ('sad', 'so "so"');
    CREATE TYPE pair AS (x int, y text);
    CREATE TYPE public.int4 AS ENUM ('four');
    CREATE DOMAIN price AS numeric(6, 2);
    CREATE DOMAIN sale_price AS price;
    CREATE DOMAIN prices AS price[];
    CREATE DOMAIN grid AS int[][]`);
  // Every test here runs against defaults that would each change a value or end the read.
  const defaults = {
    TimeZone: 'Asia/Kathmandu',
    DateStyle: 'SQL, DMY',
    IntervalStyle: 'sql_standard',
    bytea_output: 'escape',
    extra_float_digits: '-5',
    client_encoding: 'LATIN1',
    standard_conforming_strings: 'off',
    array_nulls: 'off',
    default_transaction_isolation: 'serializable',
    idle_in_transaction_session_timeout: '200ms',
    statement_timeout: '500ms',
  };
  for (const [name, value] of Object.entries(defaults)) {
    await database.query(`ALTER DATABASE ${database.name} SET ${name} = '${value}'`);
  }
});

/** Stages these values of one column `v`, and gives what arrived in their order, with the rejects. */
async function stage(type: string, values: readonly (string | null)[], settings = {}) {
  const from = uniqueName('typed');
  await database.query(`CREATE TABLE ${from} (id int PRIMARY KEY, v ${type})`);
  await database.query(`INSERT INTO ${from} SELECT id, v::${type} FROM unnest($1::text[]) WITH ORDINALITY t (v, id)`, [
    values,
  ]);
  const staged = await exportJob(connections, { tables: [{ from, ...settings }] });
  const rows = (await staged.rows()).sort((a, b) => a.id - b.id);
  return { staged, values: rows.map(({ v }) => v), rejects: await staged.rejects() };
}

const NINES = '9'.repeat(38);
const UUID = '123e4567-e89b-12d3-a456-426614174000';

/** A type, its CQL type, and values: each either arrives as it is written, or is a pair of what is written and arrives. */
const TYPES: [string, string, ...(string | [string, string])[]][] = [
  ['boolean', 'boolean', 'true', 'false'],
  ['smallint', 'smallint', '-32768', '32767'],
  ['integer', 'int', '-2147483648', '2147483647'],
  ['bigint', 'bigint', '-9223372036854775808', '9007199254740993'],
  ['oid', 'bigint', '4294967295'],
  ['real', 'float', '3.4028235e+38', '1e-45', '0.1'],
  ['float8', 'double', '0.30000000000000004', '5e-324', ['NaN', 'nan'], ['-Infinity', '-inf'], ['-0', '-0.0']],
  ['numeric', 'decimal', '1.50', `${NINES}${NINES}.${NINES}`, 'NaN', 'Infinity'],
  ['numeric(38, 0)', 'decimal', NINES, `-${NINES}`],
  ['numeric(3, 3)', 'decimal', '-0.120'],
  ['numeric(50, 2)', 'decimal', `1${NINES}.10`],
  ['numeric(2, -3)', 'decimal', '12000'],
  ['numeric(2, 5)', 'decimal', '0.00012'],
  ['money', 'decimal', ['-$92,233,720,368,547,758.08', '-92233720368547758.08']],
  ['text', 'text', '', '\\N', '\\.', 'a\r\nb', '\r', '"', ' "a" ', '\t', '#x', '😀é'],
  ['char(4)', 'text', ['a', 'a   ']],
  ['varchar(3)', 'text', 'a '],
  ['bytea', 'blob', ['\\x00ff5c', '0x00ff5c'], ['', '0x']],
  ['uuid', 'uuid', UUID],
  ['inet', 'inet', '10.0.0.1', '10.0.0.1/8', '::ffff:1.2.3.4'],
  ['cidr', 'text', '10.0.0.0/8'],
  ['macaddr', 'text', '08:00:2b:01:02:03'],
  ['date', 'date', '0001-01-01', '1582-10-10', '5874897-12-31', ['4713-01-01 BC', '4713-01-01 (BC)'], 'infinity'],
  ['time', 'time', '23:59:59.999999', '24:00:00'],
  ['timetz', 'text', '12:00:00+05:30'],
  ['timestamp', 'timestamp', '2024-03-01 00:00:00.0001', '2024-03-01 00:00:00.0009', '2024-03-10 02:30:00'],
  [
    'timestamptz',
    'timestamp',
    ['0044-03-15 00:00+00 BC', '0044-03-15 (BC) 00:00:00+00'],
    '0099-01-01 00:00:00+00',
    '1582-10-10 00:00:00+00',
    '12000-01-01 00:00:00+00',
    '290000-01-01 00:00:00.000001+00',
    ['2024-06-01 17:45:00.123456+05:45', '2024-06-01 12:00:00.123456+00'],
    'infinity',
    '-infinity',
  ],
  ['interval', 'duration', 'P1Y2M3DT4H5M6.000007S', 'P1M-2DT3H', 'PT0S'],
  ['json', 'text', '{"a": 1,  "a": 1e400}', 'null'],
  ['jsonb', 'text', '{"n": 9007199254740993.10}'],
  ['varbit', 'text', '00101'],
  ['mood', 'text', 'so "so"'],
  ['public.int4', 'text', 'four'],
  ['sale_price', 'decimal', '9999.90'],
  ['tsvector', 'text', "'a':1A 'b':2"],
  ['tstzrange', 'text', '["2024-01-01 00:00:00+00",)', 'empty'],
  ['int4multirange', 'text', '{[1,3),[5,7)}'],
  ['pair', 'text', '(1,"a b")', '(,)'],
  ['point', 'text', '(0.30000000000000004,2)'],
  ['hstore', 'text', '"a"=>NULL'],
  ['int2vector', 'text', '1 2'],
  ['bigint[]', 'list<bigint>', ['{9007199254740993,NULL}', '["9007199254740993",null]'], ['{}', '[]']],
  ['boolean[]', 'list<boolean>', ['{t,f}', '["true","false"]']],
  ['text[]', 'list<text>', ['{"NULL",NULL,"","a\\"\\\\b","[1]"}', '["NULL",null,"","a\\"\\\\b","[1]"]']],
  ['char(2)[]', 'list<text>', ['{a,NULL}', '["a ",null]']],
  ['inet[]', 'list<inet>', ['{10.0.0.1,::1/64}', '["10.0.0.1","::1/64"]']],
  ['money[]', 'list<decimal>', ['{1234.5}', '["1234.50"]']],
  ['bytea[]', 'list<blob>', ['{"\\\\x00ff"}', '["0x00ff"]']],
  ['float8[]', 'list<double>', ['{NaN,-0,0.1}', '["nan","-0.0","0.1"]']],
  ['timestamptz[]', 'list<timestamp>', ['{"0044-03-15 00:00+00 BC"}', '["0044-03-15 (BC) 00:00:00+00"]']],
  ['jsonb[]', 'list<text>', ['{"{\\"a\\": 1}","null"}', '["{\\"a\\": 1}","null"]']],
  ['box[]', 'list<text>', ['{(1,1),(0,0);(2,2),(0,0)}', '["(1,1),(0,0)","(2,2),(0,0)"]']],
  ['mood[]', 'list<text>', ['{sad}', '["sad"]']],
  ['prices', 'list<decimal>', ['{1.5}', '["1.50"]']],
  ['prices[]', 'list<text>', ['{"{1.5}"}', '["{1.50}"]']],
  ['grid', 'list<frozen<list<int>>>', ['{{1,2},{3,4}}', '[["1","2"],["3","4"]]'], ['{}', '[]']],
];

describe('a table with a column of every type', () => {
  const length = Math.max(...TYPES.map((entry) => entry.length));
  /** One side of a type's cases, filled up with nulls. */
  const side = ([, , ...cases]: (typeof TYPES)[number], which: 0 | 1) =>
    Array.from({ length }, (_, row) => (Array.isArray(cases[row]) ? cases[row][which] : (cases[row] ?? null)));
  let columns: { cqlType: string }[];
  let rows: Record<string, string>[];

  beforeAll(async () => {
    const values = TYPES.map(([type], index) => `($${index + 1}::text[])[id]::${type} AS v${index}`);
    await database.query(`CREATE TABLE every (id int, ${TYPES.map(([type], index) => `v${index} ${type}`)})`);
    await database.query(
      `INSERT INTO every SELECT id, ${values} FROM generate_series(1, ${length}) id`,
      TYPES.map((entry) => side(entry, 0)),
    );
    const staged = await exportJob(connections, { tables: [{ from: 'every' }] });
    columns = staged.table().columns.slice(1);
    rows = await staged.rows();
  });

  for (const [index, entry] of TYPES.entries()) {
    it(`stages ${entry[0]} exactly, for ${entry[1]}`, () => {
      expect(rows.map((row) => row[`v${index}`])).toEqual(side(entry, 1));
      expect(columns[index].cqlType).toBe(entry[1]);
    });
  }
});

it('stages any text unchanged', async () => {
  const unit = fc.oneof(fc.constantFrom(...'",\\N.\r\n\t #\''), fc.string({ unit: 'binary', maxLength: 1 }));
  // PostgreSQL stores no NUL, and the driver that reads the parts back drops a leading U+FEFF.
  const texts = fc.sample(fc.string({ unit }), { seed: 3, numRuns: 3000 }).filter((text) => !/\0|^\uFEFF/.test(text));
  expect((await stage('text', texts)).values).toEqual(texts);
  expect((await stage('text', texts, { columns: ['v'] })).values.sort()).toEqual(texts.sort());
});

it('stages any double unchanged', async () => {
  const numbers = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 3, numRuns: 3000 });
  const written = numbers.map((number) => (Object.is(number, -0) ? '-0' : String(number)));
  expect((await stage('float8', written)).values.map(Number)).toEqual(numbers);
});

it('rejects the row of a NaN in a numeric with a precision, unless `types` gives a type that can hold it', async () => {
  const { values, rejects } = await stage('numeric(5, 2)', ['NaN', '1.5']);
  expect(values).toEqual(['1.50']);
  expect(rejects).toMatchObject([{ id: '1', v: 'NaN', _column: 'v' }]);
  expect((await stage('numeric(5, 2)', ['NaN'], { types: { v: 'double' } })).values).toEqual(['NaN']);
  expect((await stage('numeric(5, 2)[]', ['{1,NaN}'])).rejects).toHaveLength(1);
});

it('rejects a timestamp past the last that Parquet holds', async () => {
  for (const type of ['timestamp', 'timestamptz']) {
    expect((await stage(type, ['294276-12-31 00:00:00'])).rejects).toMatchObject([{ id: '1', _column: 'v' }]);
  }
});

it('rejects an array of other dimensions or bounds, and takes it as text when `types` says so', async () => {
  const odd = ['{{a,b},{c,d}}', '[0:1]={a,b}'];
  const { values, rejects } = await stage('text[]', [...odd, '{a}']);
  expect(values).toEqual(['["a"]']);
  expect(rejects).toMatchObject(odd.map((v) => ({ v, _reason: expect.stringMatching(/dimensions.*the type text/) })));
  expect((await stage('grid', ['{1}', '[1:1][2:2]={{1}}'])).rejects).toHaveLength(2);

  const { staged } = await stage('text[]', odd, { rename: { v: 'tags' }, types: { tags: 'text' } });
  expect((await staged.rows()).map(({ tags }) => tags)).toEqual(odd);
});

it('gives a query the types of its result, however long it takes to answer', async () => {
  const query = `SELECT 1.5::price AS p, ARRAY['sad'::mood] AS m, 'a\\b' AS "Some Text" FROM pg_sleep(0.6); `;
  const staged = await exportJob(connections, { tables: [{ name: 'q', query }] });
  expect(await staged.rows()).toEqual([{ p: '1.50', m: '["sad"]', some_text: 'a\\b' }]);
  expect(staged.table().columns[0].type).toEqual({ kind: 'decimal', precision: 6, scale: 2 });
});

it.each(['America/New_York', 'Asia/Tokyo'])('stages the same times on a worker in %s', async (zone) => {
  const from = uniqueName('zoned');
  await database.query(`CREATE TABLE ${from} AS SELECT '2024-03-10 02:30'::timestamp AS at, '2024-01-01'::date AS d`);
  // A process takes its zone when it starts, so this one loads the test's own code in another.
  const output = execFileSync(process.execPath, [require.resolve('./print-staged-rows.js'), database.url, from], {
    env: { ...process.env, TZ: zone },
  });
  expect(JSON.parse(String(output))).toEqual([{ at: '2024-03-10 02:30:00', d: '2024-01-01' }]);
});

it('writes parts in which pyarrow sees the same nulls, lists and text', async () => {
  await database.query(`
    CREATE TABLE lists (id int, a int[], z text, t text);
    INSERT INTO lists VALUES (1, NULL, NULL, U&'\\FEFFa'), (2, '{}', NULL, ''), (3, '{1,NULL}', NULL, NULL)`);
  const staged = await exportJob(connections, { tables: [{ from: 'lists' }] });
  const script = 'import sys, json, pyarrow.parquet as pq; print(json.dumps(pq.read_table(sys.argv[1]).to_pylist()))';
  const output = await runDirectly(async (task) =>
    execFileSync(stack.python, ['-c', script, await staged.folder.download(staged.table().parts[0], task)]),
  );
  expect(JSON.parse(String(output))).toEqual([
    { id: 1, a: null, z: null, t: '\uFEFFa' },
    { id: 2, a: [], z: null, t: '' },
    { id: 3, a: [1, null], z: null, t: null },
  ]);
});
