import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { runDirectly } from '../../../../activities/context/direct-task';
import { withDuckDb } from '../../../../connectors/duckdb/session';
import { ExportFolder } from '../../../../connectors/staging/export-folder';
import { failureOf, parquetFolder } from '../../../support/files/parquet';

const files = parquetFolder();
const [PRIVATE, WRITTEN] = [files.pathOf('private.csv'), files.pathOf('written.csv')];
let requests = 0;
const server = createServer((_, response) => {
  requests++;
  response.end('a\nhidden\n');
});
const address = (): string => `http://127.0.0.1:${(server.address() as AddressInfo).port}/a.csv`;
const run = (transform: string, settings = {}) =>
  files.stage({ from: 't.parquet' }, { name: 'result', transform, ...settings });

beforeAll(async () => {
  writeFileSync(PRIVATE, 'a\nhidden\n');
  await files.byDuckDb('t.parquet', 'SELECT 1 AS id');
  await files.byDuckDb('unused.parquet', 'SELECT 1 AS id');
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
});
afterAll(() => server.close());
afterEach(() => {
  jest.restoreAllMocks();
  delete process.env.CASSFERRY_TRANSFORM_MEMORY;
});

const REACHING_OUT = [
  "FROM read_csv('PLACE')",
  "FROM 'PLACE'",
  "SELECT (SELECT content FROM read_text('PLACE')) AS a",
  "FROM query('FROM read_csv(''PLACE'')')",
  'WITH "PLACE" AS (FROM "PLACE") FROM "PLACE"',
  "ATTACH 'PLACE' AS other",
];

test.each(REACHING_OUT)('reads no other file or address: %s', async (sql) => {
  for (const place of [PRIVATE, address()]) {
    const text = sql.replaceAll('PLACE', place);
    expect(await failureOf(run(text))).toMatch(/^JobError: transform (cannot call|reads|must be one SELECT)/);
    // The session would refuse it as well, had the check let it by.
    const unchecked = runDirectly((task) => withDuckDb(task, (session) => session.rows(text)));
    expect(await failureOf(unchecked)).not.toContain('hidden');
  }
  expect(requests).toBe(0);
});

test.each(
  [
    `COPY t TO '${WRITTEN}'`,
    `SELECT 1; COPY t TO '${WRITTEN}'`,
    `SELECT 1) TO '${WRITTEN}' --`,
    'DELETE FROM t',
    'SET enable_external_access = true',
    'FROM enable_logging()',
    "SELECT getenv('HOME')",
    "SELECT current_setting('secret_directory')",
    "SELECT [x.current_setting() FOR x IN ['secret_directory']]",
    'FROM duckdb_settings()',
    'FROM pg_catalog.pg_settings',
    'WITH pg_settings AS (FROM pg_settings) FROM pg_settings',
    'WITH RECURSIVE pg_settings AS (FROM pg_settings UNION FROM pg_settings) FROM pg_settings',
    'FROM (SHOW ALL TABLES)',
    '-- nothing',
    `SELECT ${'1 + '.repeat(30_000)} 1`,
  ].map((sql) => [sql.slice(0, 60), sql]),
)('writes nothing and shows nothing of the worker: %s', async (_, sql) => {
  expect(await failureOf(run(sql))).toMatch(/^JobError: transform /);
  expect(existsSync(WRITTEN)).toBe(false);
});

test.each([
  `true); COPY t TO '${WRITTEN}'; SELECT (1`,
  `EXISTS (FROM read_csv('${PRIVATE}'))`,
  "current_setting('secret_directory') > ''",
])('its filter has the same limits: %s', async (filter) => {
  expect(await failureOf(run('FROM t', { filter }))).toMatch(/^JobError: filter /);
});

test('downloads only the tables that it names', async () => {
  const download = jest.spyOn(ExportFolder.prototype, 'download');
  const transform = "WITH unused AS (SELECT 'unused' AS a) FROM t, unused";
  await files.stage({ from: 't.parquet' }, { from: 'unused.parquet' }, { name: 'result', transform });
  expect(download.mock.calls.map(([{ path }]) => path.split('/')[0])).toEqual(['t']);
});

test('sorts more than its memory holds, into several parts', async () => {
  process.env.CASSFERRY_TRANSFORM_MEMORY = '128MB';
  const staged = await run(
    `SELECT n, text[1:64] AS text FROM (SELECT n, repeat(sha256(n::VARCHAR), 4) AS text FROM range(700000) r(n) ORDER BY text)`,
  );
  expect(staged.table('result').rows).toBe(700_000);
  expect(staged.table('result').parts.length).toBeGreaterThan(1);
});

test('stages wide rows that together are larger than its memory', async () => {
  process.env.CASSFERRY_TRANSFORM_MEMORY = '128MB';
  const staged = await run('SELECT n, repeat(md5(n::VARCHAR), 128) AS text FROM range(50000) r(n)');
  expect(staged.table('result').rows).toBe(50_000);
});

test('names the setting where a list does not fit in memory', async () => {
  process.env.CASSFERRY_TRANSFORM_MEMORY = '16MB';
  expect(await failureOf(run('SELECT list(n) AS a FROM range(10000000) r(n)'))).toMatch(
    /raise CASSFERRY_TRANSFORM_MEMORY/,
  );
});
