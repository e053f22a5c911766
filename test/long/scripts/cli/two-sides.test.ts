import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { EMBEDDED, filesUnder, postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';

const [database, keyspace, here, there] = [
  testDatabase(),
  new TestKeyspace({ create: false }),
  cliFolder(),
  cliFolder(),
];
const job = postgresJob(database.url, [
  { from: 'prices', to: `${keyspace.name}.prices`, split: { chunks: 2 }, read: { rowsPerSecond: 300 } },
]);
/** The target of the tests that must write nothing. */
const untouched = new TestKeyspace({ create: false });
const untouchedTables = [{ ...job.tables[0], to: `${untouched.name}.prices` }];
const { db: _db, ...withoutSource } = job.connections;
there.write('job.yaml', { ...job, connections: withoutSource });
const interruptible = cliFolder();
const staging = join(there.folder, 'staging');
let exportId: string;

/** Copies the export anew, and gives one of its parts. */
function copyExport(): string {
  rmSync(staging, { recursive: true, force: true });
  cpSync(join(here.folder, 'staging'), staging, { recursive: true });
  return join(staging, filesUnder(staging, /^[^/]+\/[^/]+\/prices\/.*\.parquet$/)[0]);
}

beforeAll(async () => {
  await database.query(`CREATE TABLE prices (id int PRIMARY KEY, amount numeric, note text);
    INSERT INTO prices SELECT n, n / 4.0, 'fine' FROM generate_series(1, 998) n;
    INSERT INTO prices VALUES (999, 'NaN', E'\\x1b[2Jodd'), (1000, 'NaN', NULL); ANALYZE prices`);
  ({ exportId } = (await here.run(['export', here.write('job.yaml', job), '--json'])).json);
});

test('an export on the embedded server is interrupted by Ctrl-C, and continued by the same command', async () => {
  const command = ['export', interruptible.write('job.yaml', { ...job, tables: untouchedTables }), '--json'];
  const first = interruptible.start(command, EMBEDDED);
  await first.until(() => filesUnder(join(interruptible.folder, 'staging'), /plan\.json$/).length > 0);
  const interrupted = await first.kill('SIGINT');
  expect(interrupted).toMatchObject({ code: 130, stderr: expect.stringContaining('the same command continues it') });
  expect(interrupted.json).toMatchObject({ job: job.name, status: 'running' });

  const ended = await interruptible.run(command, EMBEDDED);
  expect(ended).toMatchObject({ code: 0, stderr: expect.stringContaining(`Continuing exportTables/${job.name}`) });
  expect(ended.json).toMatchObject({ status: 'completed', tables: [{ name: 'prices', read: 1000 }] });
  expect(existsSync(join(interruptible.folder, '.cassferry', 'temporal'))).toBe(true);
  expect(await untouched.exists()).toBe(false);
});

test('export --export refuses an export that has nothing left to continue', async () => {
  const ended = await here.run(['export', 'job.yaml', '--export', exportId]);
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringContaining(`Export ${exportId} cannot be continued`) });
});

test('a missing part stops the import before it writes, and is named', async () => {
  const part = copyExport();
  rmSync(part);
  const file = there.write('untouched.yaml', { ...job, connections: withoutSource, tables: untouchedTables });
  const ended = await there.run(['import', file, '--json']);
  expect(ended).toMatchObject({ code: 1 });
  expect(ended.json).toMatchObject({
    status: 'failed',
    error: { message: expect.stringContaining(`${part} is missing`) },
  });
  expect(await untouched.exists()).toBe(false);
  const listed = await there.run(['staging', 'ls', 'job.yaml', '--json']);
  expect(listed.json.exports).toMatchObject([{ exportId, state: 'damaged', problem: expect.stringContaining(part) }]);
});

test('a damaged part stops the import, and is named', async () => {
  const part = copyExport();
  const bytes = readFileSync(part);
  bytes[100] ^= 1;
  writeFileSync(part, bytes);
  const ended = await there.run(['import', 'job.yaml']);
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringContaining(`${part} is damaged`) });
});

test('a copied export is imported with no source, and its rejects are explained', async () => {
  copyExport();
  const ended = await there.run(['import', 'job.yaml', '--json']);
  expect(ended).toMatchObject({ code: 3 });
  expect(ended.json).toMatchObject({
    status: 'completed',
    exportId,
    tables: [{ read: 1000, written: 998, rejected: 2 }],
  });
  const rows = await keyspace.rows('prices');
  const expected = await database.query('SELECT id, amount::text FROM prices WHERE id <= 998 ORDER BY id');
  expect(rows.map(({ id, amount }) => ({ id, amount: String(amount) })).sort((a, b) => a.id - b.id)).toEqual(expected);

  const [shown, data] = await Promise.all([
    there.run(['rejects', 'job.yaml']),
    there.run(['rejects', 'job.yaml', '--table', 'prices', '--limit', '1', '--json']),
  ]);
  expect(shown).toMatchObject({ code: 0, stdout: expect.stringContaining('\\u001b[2Jodd') });
  expect(data.json.tables).toMatchObject([
    { rejected: 2, reasons: [{ column: 'amount', rows: 2 }], sample: [{ amount: 'NaN', _column: 'amount' }] },
  ]);
  expect(data.json.tables[0].files.map(existsSync)).toEqual([true]);
});

test('rejects shows the rows whose keys collide', async () => {
  copyExport();
  const tables = [
    { from: 'prices', to: `${keyspace.name}.by_note`, drop: ['amount'], partitionKey: ['note'], clusteringKey: [] },
  ];
  const file = there.write('by-note.yaml', { ...job, connections: withoutSource, tables });
  expect(await there.run(['import', file])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('997 rows have the same key'),
  });
  const [{ collisions }] = (await there.run(['rejects', file, '--limit', '2', '--json'])).json.tables;
  expect(collisions.sample).toMatchObject(Array(2).fill({ note: 'fine', _reason: 'the same key: group 1' }));
});

test('staging lists the export, and removes it only when it is named and confirmed', async () => {
  copyExport();
  // The records of an import are removed with its export.
  expect(await there.run(['import', 'job.yaml'])).toMatchObject({ code: 3 });
  const listed = await there.run(['staging', 'ls', 'job.yaml', '--json']);
  expect(listed.json.exports).toMatchObject([
    { exportId, state: 'complete', tables: [{ name: 'prices', rows: 1000 }] },
  ]);
  const remove = (...flags: string[]) => there.run(['staging', 'rm', 'job.yaml', ...flags]);
  const refused = await Promise.all([
    remove('--export', exportId),
    remove('--confirm', job.name),
    remove('--export', exportId, '--confirm', 'yes'),
    remove('--export', '..', '--confirm', job.name),
  ]);
  expect(refused.map(({ code }) => code)).toEqual([2, 2, 1, 1]);
  expect(filesUnder(staging, /\.\w+$/)).toHaveLength(listed.json.exports[0].files);

  expect(await remove('--export', exportId, '--confirm', job.name)).toMatchObject({ code: 0 });
  expect(filesUnder(staging, /./)).toEqual([]);
});
