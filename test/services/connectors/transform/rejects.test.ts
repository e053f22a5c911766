import { copyFileSync } from 'node:fs';
import { rejectsOf } from '../../../../activities/records/rejects';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { exampleTables } from '../../../support/examples';
import { failureOf, parquetFolder } from '../../../support/files/parquet';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';
import { exportJob } from '../../../support/steps/export';
import { migrateJob } from '../../../support/steps/import';

const [database, keyspace] = [testDatabase(), new TestKeyspace()];
const files = parquetFolder(() => ({ db: database.url, target: stack.cassandraUrl, rejected: 'file:./files/rejects' }));
const { connections } = files;
const ORDERS = `${keyspace.name}.orders`;
const REJECTS = { name: 'rejects', from: 'rejects' };
let writeTime: string;

const orders = async () =>
  (await keyspace.query(`SELECT id, quantity, note, writetime(note) AS at FROM ${ORDERS}`))
    .map((row) => [row.id, row.quantity, row.note, String(row.at)])
    .sort();

async function copyRejects({ folder }, into: string): Promise<void> {
  const [{ rejects }] = await rejectsOf(folder);
  for (const [index, { path }] of rejects.entries())
    copyFileSync(folder.locate(path), files.pathOf(`${into}/${index}.parquet`));
}

beforeAll(async () => {
  await keyspace.query(`CREATE TABLE ${ORDERS} (id int PRIMARY KEY, quantity int, note text)`);
  await files.byDuckDb(
    'orders.parquet',
    `FROM (VALUES (1, '5', 'a'), (2, 'n/a', 'b'), (3, 'n/a', 'c')) v(id, quantity, note)`,
  );
  const first = await migrateJob(connections, { tables: [{ from: 'orders.parquet', to: ORDERS }] });
  expect(first.counts).toMatchObject({ written: 1, rejected: 2 });
  writeTime = first.table().writeTime;
  await copyRejects(first, 'rejects');
});

test('examples/reload-rejects.yaml loads corrected rows with their write time, so a later write stays', async () => {
  const later = String(BigInt(writeTime) + 1n);
  await keyspace.query(`INSERT INTO ${ORDERS} (id, quantity, note) VALUES (3, 9, 'newer') USING TIMESTAMP ${later}`);
  const { counts } = await migrateJob(connections, {
    source: 'rejected',
    tables: exampleTables('reload-rejects.yaml', ORDERS),
  });
  expect(counts).toMatchObject({ written: 2, rejected: 0 });
  expect(await orders()).toEqual([
    [1, 5, 'a', writeTime],
    [2, null, 'b', writeTime],
    [3, 9, 'newer', later],
  ]);
});

test('a plain reload leaves out the columns that the rejects file added, unless the job names one, and keeps the write time', async () => {
  const { counts } = await migrateJob(connections, {
    tables: [{ ...REJECTS, to: `${keyspace.name}.plain`, partitionKey: ['id'], rename: { _column: 'fault' } }],
  });
  expect(counts).toMatchObject({ written: 2 });
  const [row] = await keyspace.query(`SELECT JSON * FROM ${keyspace.name}.plain WHERE id = '2'`);
  expect(JSON.parse(row['[json]'])).toEqual({ id: '2', quantity: 'n/a', note: 'b', fault: 'quantity' });
  expect(
    (await keyspace.query(`SELECT writetime(note) AS at FROM ${keyspace.name}.plain`)).map(({ at }) => String(at)),
  ).toEqual([writeTime, writeTime]);
});

test.each([
  "SELECT id, extract(year FROM DATE '2020-01-01') AS y, ' from ' AS f FROM rejects ORDER BY 1",
  'WITH r AS (SELECT * FROM rejects) SELECT id, FROM r',
  'FROM rejects SELECT id -- all of them',
  'SELECT id, max(_writetime) AS _writetime FROM rejects GROUP BY id',
])('the write time survives: %s', async (transform) => {
  const rows = await (await files.stage(REJECTS, { name: 'fixed', transform })).rows('fixed');
  expect(rows.map((row) => row._cassferry_writetime)).toEqual([writeTime, writeTime]);
});

test.each([
  'SELECT DISTINCT quantity FROM rejects',
  'SELECT count(*) AS n FROM rejects',
  'SELECT id FROM (SELECT id FROM rejects)',
])('a transform that would lose the write time is refused: %s', async (transform) => {
  expect(await failureOf(files.stage(REJECTS, { name: 'fixed', transform }))).toMatch(
    /loses the write times of rejects/,
  );
});

test('a row that the export rejects keeps its write time too, and a transform warns that it did not see the row', async () => {
  await database.query(
    `CREATE TABLE prices AS SELECT 1 AS id, 'NaN'::numeric(5, 2) AS price UNION SELECT 2, 1.5::numeric(5, 2)`,
  );
  const first = await exportJob(connections, {
    source: 'db',
    tables: [{ from: 'prices' }, { name: 'all', transform: 'FROM prices' }],
  });
  expect(first.table('all').warnings).toEqual(['the transform did not see the 1 rejected row of prices']);
  await copyRejects(first, 'prices');
  expect(await (await files.stage({ from: 'prices' })).rows()).toMatchObject([
    { id: '1', price: 'NaN', _cassferry_writetime: first.table('prices').writeTime },
  ]);
});
