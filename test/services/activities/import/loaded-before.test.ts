import { exec } from 'node:child_process';
import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { csvFolder, lines } from '../../../support/files/csv';
import { stack, uniqueName } from '../../../support/stack';
import { exportJob } from '../../../support/steps/export';
import { beginImport, importJob, step } from '../../../support/steps/import';
import { written } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const keyspace = new TestKeyspace();
const { connections, write } = csvFolder(() => ({ target: stack.cassandraUrl }));

/** A job that has loaded and verified one file, after which the application changed row 1 and deleted row 2. */
async function feed(table, { tablesOf = (own) => [own] } = {}) {
  const [name, to] = [uniqueName('feed'), `${keyspace.name}.${table}`];
  const file = (day, ...rows) => write(`${table}/orders-${day}.csv`, lines('id,v', ...rows));
  const exportNow = (settings = {}) =>
    exportJob(connections, {
      name,
      target: 'target',
      tables: tablesOf({ name: 'orders', from: `${table}/orders-*.csv`, to, ...settings }),
    });
  const run = async (settings = {}, flags = {}) => {
    const migrated = await importJob(connections, await exportNow(settings), flags);
    return { ...migrated, verdict: await verifyJob(connections, migrated) };
  };
  await keyspace.query(`CREATE TABLE ${to} (id int PRIMARY KEY, v text)`);
  const path = join(connections.folder, 'in', file(1, '1,a', '2,b', '3,c'));
  const first = await run();
  await keyspace.query(`UPDATE ${to} SET v = 'changed' WHERE id = 1`);
  await keyspace.query(`DELETE FROM ${to} WHERE id = 2`);
  const rows = async () => (await keyspace.rows(table)).map(({ id, v }) => `${id} ${v}`).sort();
  return { name, to, file, path, first, exportNow, run, rows };
}

test('a new file is loaded, and an unchanged one leaves later writes alone, even if it was copied anew', async () => {
  const { to, file, path, run, rows } = await feed('nightly');
  await keyspace.query(`INSERT INTO ${to} (id, v) VALUES (4, 'before its file')`);
  file(2, '4,d');
  utimesSync(path, new Date(), new Date(Date.now() + 5000));
  const second = await run();
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);
  expect([second.counts, second.verdict.counts, second.verdict.passed]).toEqual([
    written(4),
    { ...CLEAN, newer: 2 },
    true,
  ]);
  expect((await verifyJob(connections, second, { repair: true, exact: true })).counts).toMatchObject({ kept: 2 });
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);

  // Other bytes, with the same size and modification time.
  for (const value of ['e', 'f']) {
    utimesSync(join(connections.folder, 'in', file(2, `4,${value}`)), 1000, 1000);
    await run();
    expect(await rows()).toEqual(['1 changed', '3 c', `4 ${value}`]);
  }

  rmSync(path);
  await expect(verifyJob(connections, await run(), { deleteExtra: to })).rejects.toThrow(
    /lacks, such as nightly\/orders-1.csv/,
  );
});

test('once the tombstones are purged, an unchanged file is written again only on request', async () => {
  const { to, file, exportNow, run, rows } = await feed('purged');
  await keyspace.query(`ALTER TABLE ${to} WITH gc_grace_seconds = 1`);
  await sleep(2100);
  await promisify(exec)(
    `${stack.nodetool} flush ${keyspace.name} purged && ${stack.nodetool} compact ${keyspace.name} purged`,
  );
  file(2, '4,d');
  await run({}, { allowStale: true });
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);

  const rewriting = await exportNow({ csv: { trim: true } });
  const { input } = await beginImport(connections, rewriting, rewriting.specs[0], { allowStale: true });
  await expect(step(connections, 'createTarget', { ...input, allowStale: false })).rejects.toThrow(
    /more than gc_grace_seconds \(1\) ago.*--reload/,
  );
});

test('changed settings correct its own rows and no later write, and --reload overwrites those too', async () => {
  const { run, rows } = await feed('resettled');
  const corrected = await run({ csv: { null: 'c' } });
  expect([await rows(), corrected.verdict.counts.missing]).toEqual([['1 changed', '3 null'], 1]);
  // The repair shows that row 2 was deleted, and so later nights pass.
  await verifyJob(connections, corrected, { repair: true });
  expect((await run({ csv: { null: 'c' } })).verdict.counts).toEqual({ ...CLEAN, newer: 2 });
  await run({}, { reload: true });
  expect(await rows()).toEqual(['1 a', '2 b', '3 c']);
});

test('a filter on the current time loads further rows of an unchanged file', async () => {
  const { file, run, rows } = await feed('due');
  const due = Date.now() + 4000;
  file(2, '4,d');
  const settings = { filter: `id < 4 OR epoch_ms(now()) > ${due}` };
  await run(settings);
  await sleep(Math.max(0, due + 10 - Date.now()));
  await run(settings);
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);
});

test('rows that changed settings now include are reported missing, although their file was verified', async () => {
  const { file, exportNow, run } = await feed('widened');
  file(2, '4,d', '5,e');
  await run({ filter: 'id <> 5' }, { reload: true });
  expect((await verifyJob(connections, await exportNow())).counts).toEqual({ ...CLEAN, missing: 1 });
});

test('a row that was skipped as a duplicate is written once the other row is removed', async () => {
  const { file, path, run, rows } = await feed('collided');
  file(2, '3,second', '4,d');
  const settings = { onDuplicateKey: 'keep-one' };
  await run(settings);
  await run(settings);
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);
  rmSync(path);
  await run(settings);
  expect(await rows()).toEqual(['1 changed', '3 second', '4 d']);
});

test('a row that the server refused is tried again, and the rest of its file is not', async () => {
  const { to, file, run, rows } = await feed('refused');
  await keyspace.query(`CREATE INDEX short_texts ON ${to} (v)`);
  file(2, '4,d', `5,${'x'.repeat(70_000)}`);
  await run();
  await keyspace.query(`DELETE FROM ${to} WHERE id = 4`);
  const again = await run();
  expect([again.counts, again.verdict.counts]).toEqual([
    written(4, { rejected: 1 }),
    { ...CLEAN, newer: 3, rejected: 1 },
  ]);
  await keyspace.query(`DROP INDEX ${keyspace.name}.short_texts`);
  expect((await run()).counts).toEqual(written(5));
  expect((await rows()).map((row) => row.slice(0, 3))).toEqual(['1 c', '3 c', '5 x']);
});

test('a column that was dropped and added again is not left empty', async () => {
  const { to, run, rows } = await feed('readded');
  await keyspace.query(`ALTER TABLE ${to} DROP v`);
  await keyspace.query(`ALTER TABLE ${to} ADD v text`);
  await expect(run()).rejects.toThrow(/column v .* dropped and added again .*--reload/);
  await run({}, { reload: true });
  expect(await rows()).toEqual(['1 a', '2 b', '3 c']);
});

test('a truncated table is loaded again', async () => {
  const { to, run, rows } = await feed('emptied');
  await keyspace.query(`TRUNCATE ${to}`);
  expect((await run()).verdict.counts).toEqual(CLEAN);
  expect(await rows()).toEqual(['1 a', '2 b', '3 c']);
});

test('the same holds through a transform', async () => {
  const tablesOf = ({ to, ...own }) => [{ name: 'same', transform: 'FROM orders', to }, own];
  const { file, run, rows } = await feed('transformed', { tablesOf });
  await run();
  file(2, '4,d');
  await run();
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);
});

test('files that release 0.1.0 loaded are known from its export', async () => {
  const { name, file, first, exportNow, run, rows } = await feed('upgraded');
  rmSync(first.folder.store.locate(`${name}/.loaded`), { recursive: true });
  const record = first.folder.locate('_work/export.json');
  writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), source: undefined }));
  await exportNow();
  file(2, '4,d');
  await run();
  expect(await rows()).toEqual(['1 changed', '3 c', '4 d']);
});
