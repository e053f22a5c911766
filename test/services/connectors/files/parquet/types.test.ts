import { ParquetSchema, ParquetWriter } from 'parquetjs';
import { cqlTypesOf, failureOf, parquetFolder } from '../../../../support/files/parquet';

const files = parquetFolder();
const CODECS = ['none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'];
const WIDE = `-${'1234567890'.repeat(5)}.${'9876543210'.repeat(2)}`;

/** A column's name, its values and type in Python, its CQL type, and its first value as staged. The second is null. */
const COLUMNS = [
  ['u8', '255', 'pa.uint8()', 'smallint', '255'],
  ['u32', '2**32 - 1', 'pa.uint32()', 'bigint', '4294967295'],
  ['u64', '2**64 - 1', 'pa.uint64()', 'varint', '18446744073709551615'],
  ['i64', '-2**63', 'pa.int64()', 'bigint', '-9223372036854775808'],
  ['money', "D('-0.10')", 'pa.decimal128(38, 2)', 'decimal', '-0.10'],
  ['wide', `D('${WIDE}')`, 'pa.decimal256(76, 20)', 'decimal', WIDE],
  ['wides', "[D('0.01'), None]", 'pa.list_(pa.decimal256(40, 2))', 'list<decimal>', '["0.01",null]'],
  ['nanos', '-1', "pa.timestamp('ns')", 'timestamp', '1969-12-31 23:59:59.999999999'],
  ['earliest', '-2**63 + 1', "pa.timestamp('ns')", 'timestamp', '1677-09-21 00:12:43.145224193'],
  ['zoned', '1700000000123456789', "pa.timestamp('ns', 'Asia/Tokyo')", 'timestamp', '2023-11-14 22:13:20.123456789+00'],
  ['micros', '-62135596799999999', "pa.timestamp('us', 'UTC')", 'timestamp', '0001-01-01 00:00:00.000001+00'],
  ['millis', '1500', "pa.timestamp('ms')", 'timestamp', '1970-01-01 00:00:01.5'],
  ['clock', '86399999999999', "pa.time64('ns')", 'time', '23:59:59.999999999'],
  ['coarse', '60000', "pa.time32('ms')", 'time', '00:01:00'],
  ['day', 'dt.date(1500, 3, 1)', 'pa.date32()', 'date', '1500-03-01'],
  ['bytes', "b'\\x00\\xff'", 'pa.binary(2)', 'blob', '0x00ff'],
  ['id', 'bytes(range(16))', 'pa.uuid()', 'uuid', '00010203-0405-0607-0809-0a0b0c0d0e0f'],
  ['doc', "'{broken'", 'pa.json_()', 'text', '{broken'],
  ['nothing', 'None', 'pa.null()', 'text', null],
  ['kind', "'a'", 'pa.dictionary(pa.int8(), pa.string())', 'text', 'a'],
  ['grid', '[[1], [], None]', 'pa.list_(pa.list_(pa.uint16()))', 'list<frozen<list<int>>>', '[["1"],[],null]'],
  [
    'nested',
    "[('k', dict(n=1, at=[1]))]",
    "pa.map_(pa.string(), pa.struct([('n', pa.int8()), ('at', pa.list_(pa.timestamp('ns', 'UTC')))]))",
    'map<text, frozen<tuple<tinyint, frozen<list<timestamp>>>>>',
    '[["k",{"n":"1","at":["1970-01-01 00:00:00.000000001+00"]}]]',
  ],
];

beforeAll(() =>
  files.byPyarrow(`
columns = {${COLUMNS.map(([name, value, type]) => `'${name}': pa.array([${value}, None], ${type})`).join(', ')}}
for codec in ${JSON.stringify(CODECS)}:
    write(f'all/{codec}-1.parquet', columns, compression=codec)
    write(f'all/{codec}-2.parquet', columns, compression=codec, data_page_version='2.0', use_dictionary=False, write_page_index=True)
old = [dt.datetime(1, 1, 1), dt.datetime(1600, 2, 29, 12, 0, 0, 1), dt.datetime(9999, 12, 31, 23, 59, 59, 999999)]
times = {'at': pa.array(old, pa.timestamp('us')), 'fine': pa.array([[1], [-1], None], pa.list_(pa.timestamp('ns')))}
for name, uses in [('a', True), ('b', False)]:
    write(f'int96/{name}.parquet', times, flavor='spark', use_deprecated_int96_timestamps=True, use_dictionary=uses)
pq.write_table(pa.table({'a': [1]}).replace_schema_metadata({'org.apache.spark.legacyINT96': ''}), 'legacy.parquet')
write('bad-text.parquet', {'a': pa.array([b'secret\\xff']).view(pa.string())})`),
);

test("stages each of pyarrow's types exactly, under every codec and both page formats", async () => {
  const staged = await files.stage({ from: 'all' });
  expect(cqlTypesOf(staged.table())).toEqual(Object.fromEntries(COLUMNS.map(([name, , , cql]) => [name, cql])));
  const [full, empty] = [4, 5].map((at) =>
    Object.fromEntries(COLUMNS.map((column) => [column[0], column[at] ?? null])),
  );
  expect(await staged.rows()).toEqual(CODECS.flatMap(() => [full, empty, full, empty]));
});

test('reads INT96 in any year and to the nanosecond', async () => {
  const rows = [
    { at: '0001-01-01 00:00:00+00', fine: '["1970-01-01 00:00:00.000000001+00"]' },
    { at: '1600-02-29 12:00:00.000001+00', fine: '["1969-12-31 23:59:59.999999999+00"]' },
    { at: '9999-12-31 23:59:59.999999+00', fine: null },
  ];
  expect(await (await files.stage({ from: 'int96' })).rows()).toEqual([...rows, ...rows]);
});

test('a filter compares timestamps and unsigned numbers by value, and refuses a decimal that it cannot', async () => {
  const count = async (from: string, filter: string) => (await files.stage({ from, filter })).table().rows;
  expect(await count('int96/a.parquet', `"at" > '0001-01-01' AND "at" < '1600-02-29T13:00:00'`)).toBe(1);
  expect(await count('all/none-1.parquet', "u64 > 9 AND zoned > '2023-11-15 07:00:00+09'")).toBe(1);
  expect(await failureOf(count('all/none-1.parquet', "wide > '1'"))).toMatch(/cannot compare wide/);
});

test("warns of Spark's old calendar", async () => {
  expect((await files.stage({ from: 'legacy.parquet' })).table().warnings).toEqual([expect.stringContaining('1582')]);
});

test('refuses text that is not UTF-8 without quoting it', async () => {
  const failure = await failureOf(files.stage({ from: 'bad-text.parquet' }));
  expect(failure).toMatch(/^RefusedError: bad-text.parquet .*not UTF-8/);
  expect(failure).not.toContain('secret');
});

test.each([
  [true, 'UNCOMPRESSED'],
  [true, 'SNAPPY'],
  [false, 'UNCOMPRESSED'],
  [false, 'GZIP'],
])('reads what parquetjs writes, with useDataPageV2 %s and %s', async (useDataPageV2, compression) => {
  const field = (type: string, more = {}) => ({ type, compression, ...more });
  const schema = new ParquetSchema({
    name: field('UTF8'),
    count: field('INT64', { optional: true }),
    at: field('TIMESTAMP_MILLIS'),
    sold: field('BOOLEAN'),
    colours: field('UTF8', { repeated: true }),
    stock: { repeated: true, fields: { price: field('DOUBLE'), shelf: field('INT32', { optional: true }) } },
  });
  const name = `js-${useDataPageV2}-${compression}.parquet`;
  const writer = await ParquetWriter.openFile(schema, files.pathOf(name), { useDataPageV2 });
  await writer.appendRow({
    name: 'größe',
    count: 5,
    at: new Date(1500),
    sold: true,
    colours: ['a', 'b'],
    stock: [{ price: 0.1 }],
  });
  await writer.appendRow({ name: '', at: new Date(2000), sold: false });
  await writer.close();
  expect(await (await files.stage({ from: name })).rows()).toEqual([
    {
      name: 'größe',
      count: '5',
      at: '1970-01-01 00:00:01.5+00',
      sold: 'true',
      colours: '["a","b"]',
      stock: '[{"price":"0.1","shelf":null}]',
    },
    { name: '', count: null, at: '1970-01-01 00:00:02+00', sold: 'false', colours: '[]', stock: '[]' },
  ]);
});

test("reads DuckDB's intervals and enums, and names a variant unless it is left out", async () => {
  await files.byDuckDb(
    'duck.parquet',
    "SELECT 1::VARIANT AS v, INTERVAL '1 month 2.5 seconds' AS span, 'a'::ENUM('a') AS e",
    'PARQUET_VERSION v2',
  );
  expect(await failureOf(files.stage({ from: 'duck.parquet' }))).toMatch(/column v holds a VARIANT/);
  expect(await (await files.stage({ from: 'duck.parquet', columns: ['span', 'e'] })).rows()).toEqual([
    { span: 'P1MT2.5S', e: 'a' },
  ]);
});
