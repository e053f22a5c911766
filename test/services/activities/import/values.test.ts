import fc from 'fast-check';
import { postgresToCassandra, written } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, migrateTable, rowsOf, connections, keyspace } = postgresToCassandra();

const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const same = (arbitrary) => arbitrary.map((value) => [quoted(String(value)), String(value)]);
const sameQuoted = (arbitrary) => arbitrary.map((value) => [quoted(value), quoted(value)]);
const text = fc
  .oneof(fc.string({ unit: 'binary', maxLength: 40 }), fc.constantFrom('', '\\N', '\ufeffa', '"', 'a,\r\nb', '\\.'))
  .map((value) => value.replaceAll('\0', ''));
const decimal = (digits, scale) =>
  fc.bigInt(1n - 10n ** BigInt(digits), 10n ** BigInt(digits) - 1n).map((value) => {
    const padded = (value < 0n ? -value : value).toString().padStart(scale + 1, '0');
    return `${value < 0n ? '-' : ''}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  });
const floating = (arbitrary) => same(arbitrary.map((value) => (Object.is(value, -0) ? '-0.0' : value)));
const moment = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });

/** Each PostgreSQL type, the CQL type that it becomes, and values as a literal of each. */
const TYPES = [
  ['boolean', 'boolean', same(fc.boolean())],
  ['smallint', 'smallint', same(fc.integer({ min: -32768, max: 32767 }))],
  ['integer', 'int', same(fc.integer())],
  ['bigint', 'bigint', same(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n))],
  ['numeric(9,2)', 'decimal', same(decimal(9, 2))],
  ['numeric(16,16)', 'decimal', same(decimal(16, 16))],
  ['numeric(38,10)', 'decimal', same(decimal(38, 10))],
  ['numeric', 'decimal', same(fc.oneof(decimal(4, 1), decimal(13, 3), decimal(90, 45)))],
  ['real', 'float', floating(fc.float())],
  ['float8', 'double', floating(fc.double())],
  ['text', 'text', sameQuoted(text)],
  [
    'bytea',
    'blob',
    fc
      .uint8Array({ maxLength: 40 })
      .map((bytes) => Buffer.from(bytes).toString('hex'))
      .map((hex) => [`'\\x${hex}'`, `0x${hex}`]),
  ],
  ['uuid', 'uuid', same(fc.uuid())],
  ['date', 'date', sameQuoted(moment.map((date) => date.toISOString().slice(0, 10)))],
  ['time', 'time', sameQuoted(moment.map((date) => `${date.toISOString().slice(11, 23)}456`))],
  ['timestamptz', 'timestamp', moment.map((date) => [quoted(date.toISOString()), String(date.getTime())])],
  [
    'timestamp',
    'timestamp',
    moment.map((date) => [quoted(date.toISOString().replace('Z', '999')), String(date.getTime())]),
  ],
  [
    'interval',
    'duration',
    fc
      .tuple(fc.nat(999), fc.nat(999), fc.nat())
      .map(([m, d, us]) => [`'${m} mons ${d} days ${us} us'`, `${m}mo${d}d${us}us`]),
  ],
  [
    'text[]',
    'list<text>',
    fc.array(text.map(quoted), { minLength: 1, maxLength: 4 }).map((items) => [`ARRAY[${items}]`, `[${items}]`]),
  ],
  [
    'bigint[]',
    'list<bigint>',
    fc
      .array(fc.bigInt(-(2n ** 62n), 2n ** 62n), { minLength: 1, maxLength: 4 })
      .map((items) => [`'{${items}}'`, `[${items}]`]),
  ],
];

test('every type survives source, Parquet and Cassandra, byte for byte', async () => {
  const row = fc.tuple(...TYPES.map(([, , values]) => fc.option(values, { nil: ['NULL', 'null'], freq: 8 })));
  const rows = fc.sample(row, { seed: 20_260_101, numRuns: 300 });
  const columns = (side) => TYPES.map((type, index) => `c${index} ${type[side]}`).join(', ');
  const values = (cells, id, side) => `(${[id, ...cells.map((cell) => cell[side])].join(', ')})`;
  await sql(
    `CREATE TABLE everything (id int PRIMARY KEY, ${columns(0)}); INSERT INTO everything VALUES ${rows.map((cells, id) => values(cells, id, 0))}`,
  );
  await cql(`CREATE TABLE KS.twin (id int PRIMARY KEY, ${columns(1)})`);
  const names = TYPES.map((_, index) => `c${index}`);
  // The server's own parser makes the twin, so the two tables share no code of ours.
  for (const [id, cells] of rows.entries())
    await keyspace.query(`INSERT INTO ${keyspace.name}.twin (id, ${names}) VALUES ${values(cells, id, 1)}`);

  const migrated = await migrateTable('everything', { split: { chunks: 3 } });
  expect(migrated.counts).toEqual(written(300));
  const bytes = TYPES.map(([, type], index) =>
    /list|blob|duration/.test(type) ? `toJson(c${index})` : `${type}AsBlob(c${index})`,
  );
  expect(await rowsOf('everything', `id, ${bytes}`)).toEqual(await rowsOf('twin', `id, ${bytes}`));
  expect(await verifyJob(connections, migrated)).toMatchObject({ counts: CLEAN, groups: 0 });
});

test('a double keeps NaN, infinity and minus zero, and a decimal rejects what it cannot hold', async () => {
  await sql(`CREATE TABLE special (id int PRIMARY KEY, n numeric, f float8);
    INSERT INTO special VALUES (1, 'NaN', 'NaN'), (2, 'Infinity', '-Infinity'), (3, 0, '-0'), (4, NULL, 'NaN'), (5, NULL, '-Infinity')`);
  const migrated = await migrateTable('special');
  expect(migrated.counts).toEqual(written(3, { rejected: 2 }));
  expect((await cql('SELECT id, f FROM KS.special')).sort((a, b) => a.id - b.id).map(({ f }) => f)).toEqual([
    -0,
    Number.NaN,
    Number.NEGATIVE_INFINITY,
  ]);
  const rejected = {
    _column: 'n',
    _reason: 'NaN and infinity fit only float, double or text',
    _writetime: migrated.table().writeTime,
  };
  expect(await migrated.rejects()).toMatchObject([
    { id: '1', n: 'NaN', ...rejected },
    { id: '2', n: 'Infinity', ...rejected },
  ]);
  expect(await verifyJob(connections, migrated)).toMatchObject({ counts: { ...CLEAN, rejected: 2 }, passed: true });
  expect(await verifyJob(connections, migrated, { exact: true })).toMatchObject({
    counts: { missing: 2 },
    passed: false,
  });
});

test('far years and days of the calendar change are kept, and infinite times are rejected', async () => {
  await sql(`CREATE TABLE years (id int PRIMARY KEY, at timestamptz, d date);
    INSERT INTO years VALUES (1, '0044-03-15 00:00+00 BC', '0001-01-01'), (2, '0099-01-01 00:00+00', '1582-10-10'),
      (3, '12000-01-01 00:00+00', NULL), (4, 'infinity', NULL), (5, '-infinity', NULL), (6, NULL, 'infinity'), (7, '1969-12-31 23:59:59.9995+00', NULL)`);
  const migrated = await migrateTable('years');
  const at = (iso) => Date.parse(iso);
  expect(await rowsOf('years', 'id, toUnixTimestamp(at) AS at, d')).toEqual([
    { id: 1, at: at('-000043-03-15T00:00:00Z'), d: '0001-01-01' },
    { id: 2, at: at('0099-01-01T00:00:00Z'), d: '1582-10-10' },
    { id: 3, at: at('+012000-01-01T00:00:00Z'), d: null },
    { id: 7, at: -1, d: null },
  ]);
  expect((await migrated.rejects()).map(({ id, _column, _reason }) => [id, _column, _reason])).toEqual(
    [
      ['4', 'at'],
      ['5', 'at'],
      ['6', 'd'],
    ].map((row) => [...row, 'Cassandra has no infinite date or time']),
  );
  expect(migrated.losses).toEqual([expect.stringMatching(/^at .*past the millisecond are cut/)]);
});

test('rejects a null element, a null, empty or long key, and a row past the mutation limit', async () => {
  await sql(`CREATE TABLE limits (id int PRIMARY KEY, p text, c text, a int[], b bytea);
    INSERT INTO limits VALUES (1, NULL, 'c', NULL, NULL), (2, '', 'c', NULL, NULL), (3, 'p', NULL, NULL, NULL), (4, 'p', '', '{}', NULL),
      (5, repeat('é', 33000), 'c', NULL, NULL), (6, 'p', 'c', '{1,NULL}', NULL), (7, 'p', 'big', NULL, repeat('x', 20 * 1024 * 1024)::bytea),
      (8, 'p', 'fine', '{1,1}', '')`);
  const migrated = await migrateTable('limits', { partitionKey: ['p'], clusteringKey: ['c'] });
  expect(await rowsOf('limits', 'id, a, b')).toEqual([
    { id: 4, a: null, b: null },
    { id: 8, a: [1, 1], b: '0x' },
  ]);
  expect((await migrated.rejects()).map(({ id, _column, _reason }) => `${id} ${_column}: ${_reason}`)).toEqual([
    '1 p: a key column cannot be null',
    '2 p: a partition key cannot be empty',
    '3 c: a key column cannot be null',
    '5 p: a key cannot be longer than 65535 bytes',
    '6 a: a list cannot hold a null element',
    expect.stringMatching(/^7 b: the row is larger than .*max_mutation_size/),
  ]);
});

test('converts to the types of an existing table, and rejects a value that does not fit', async () => {
  await sql(`CREATE TABLE fitted (id bigint PRIMARY KEY, n int, amount numeric(6,2), tags text[], day text, u text);
    INSERT INTO fitted VALUES (1, 127, 2.00, '{b,a,b}', '2024-02-29', '123E4567-E89B-12D3-A456-426614174000'),
      (2, 128, 1, NULL, NULL, NULL), (3, 1, 1.50, NULL, NULL, NULL), (4, 1, 1, NULL, '2023-02-29', NULL), (5, 1, 1, NULL, NULL, '123e4567-e89b-12d3-a456-42661417400g')`);
  await cql(
    'CREATE TABLE KS.fitted (id int PRIMARY KEY, n tinyint, amount varint, tags set<text>, day date, u uuid, other text)',
  );
  const migrated = await migrateTable('fitted');
  expect(await rowsOf('fitted')).toEqual([
    {
      id: 1,
      n: 127,
      amount: 2,
      tags: ['a', 'b'],
      day: '2024-02-29',
      u: '123e4567-e89b-12d3-a456-426614174000',
      other: null,
    },
  ]);
  expect((await migrated.rejects()).map(({ _column }) => _column)).toEqual(['n', 'amount', 'day', 'u']);
});

test('creates the key, order, statics and options that the job asks for, and names stay text', async () => {
  await sql(`CREATE TABLE readings (id int PRIMARY KEY, "Site; DROP" text, at timestamptz, v int);
    INSERT INTO readings VALUES (1, 'it''s; --', '2024-03-10 02:30+00', 5), (2, 'it''s; --', '2024-03-10 02:45+00', 6)`);
  await migrateTable('readings', {
    rename: { '"Site; DROP"': '"a""; b"', v: 'select' },
    derive: {
      hour: { truncate: 'at', to: 'hour' },
      year: { part: 'year', of: 'at' },
      tag: { concat: ['id', 'select'], separator: '-' },
    },
    types: { select: 'bigint' },
    partitionKey: ['year', 'hour'],
    clusteringKey: ['at desc', 'id'],
    static: ['"a""; b"'],
    with: { comment: "it's'; --", gc_grace_seconds: 3600 },
  });
  const hour = new Date('2024-03-10T02:00Z');
  expect(await cql('SELECT year, hour, id, tag, "a""; b" AS site FROM KS.readings')).toEqual([
    { year: 2024, hour, id: 2, tag: '2-6', site: "it's; --" },
    { year: 2024, hour, id: 1, tag: '1-5', site: "it's; --" },
  ]);
  const [{ create_statement }] = await cql('DESCRIBE TABLE KS.readings');
  for (const part of [
    '"select" bigint',
    '"a""; b" text static',
    'PRIMARY KEY ((year, hour), at, id)',
    "comment = 'it''s''; --'",
    'gc_grace_seconds = 3600',
  ]) {
    expect(create_statement).toContain(part);
  }
});
