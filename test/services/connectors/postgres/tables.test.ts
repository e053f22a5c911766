import { runDirectly } from '../../../../activities/context/direct-task';
import { NamedConnections } from '../../../../model/connections/named-connections';
import { WorkerConnections } from '../../../../workers/connections';
import { testDatabase } from '../../../support/postgres/database';
import { startRelay } from '../../../support/servers/relay';
import { beginExport, exportJob, finishExport, testConnections } from '../../../support/steps/export';
import { step } from '../../../support/steps/import';

const database = testDatabase();
const latin = testDatabase("ENCODING 'LATIN1' TEMPLATE template0");
const reader = database.role();
const connections = testConnections(() => ({
  source: database.url,
  reader: reader.url,
  latin: latin.url,
  narrow: { url: database.url, pool: { max: 1 } },
}));

const stage = (entry, source = 'source') => exportJob(connections, { source, tables: [entry] });

it('lists the tables of a schema, without partitions and views', async () => {
  await database.query(`
    CREATE SCHEMA "My Shop"; SET LOCAL search_path = "My Shop";
    CREATE TABLE "OrderLines" AS SELECT 1 AS id;
    CREATE TABLE sales (id int) PARTITION BY LIST (id); CREATE TABLE sales_rest PARTITION OF sales DEFAULT;
    INSERT INTO sales VALUES (1), (2);
    CREATE VIEW seen AS TABLE sales; CREATE MATERIALIZED VIEW kept AS TABLE sales; CREATE SEQUENCE numbers`);
  expect((await stage({ from: '"My Shop".*' })).manifest.tables).toMatchObject([
    { name: 'order_lines', rows: 1 },
    { name: 'sales', rows: 2 },
  ]);
});

it('reads tables and columns with odd names, and folds names as PostgreSQL does', async () => {
  const from = `"a.b"."it's ""x""; --$1\\"`;
  await database.query(`
    CREATE SCHEMA "a.b"; CREATE TABLE ${from} ("select" int PRIMARY KEY, "Case Number" text, "q""$1'" text, place int);
    INSERT INTO ${from} VALUES (1, 'a', 'b', 1), (2, 'c', 'd', 2);
    CREATE TABLE Übung AS SELECT 1 AS größe`);
  for (const method of ['rowid', 'key']) {
    expect(await (await stage({ name: 'odd', from, split: { method, chunks: 2 } })).rows()).toEqual([
      { select: '1', case_number: 'a', q_1: 'b', place: '1' },
      { select: '2', case_number: 'c', q_1: 'd', place: '2' },
    ]);
  }
  expect(await (await stage({ from: 'PUBLIC.ÜBUNG' })).rows()).toEqual([{ größe: '1' }]);
});

it('uses only the unique indexes that cover every row', async () => {
  await database.query(`
    CREATE TABLE keyed (a int, b int, c int NOT NULL, nullable int UNIQUE, d int NOT NULL, PRIMARY KEY (b, a));
    CREATE UNIQUE INDEX ON keyed (c) INCLUDE (nullable);
    CREATE UNIQUE INDEX ON keyed (d) WHERE a > 5;
    CREATE UNIQUE INDEX ON keyed (d, (a + b));
    INSERT INTO keyed VALUES (1, 1, 1, NULL, 0), (2, 1, 2, NULL, 0)`);
  await expect(database.query('CREATE UNIQUE INDEX CONCURRENTLY ON keyed (d)')).rejects.toThrow(/could not create/);
  const table = (await stage({ from: 'keyed' })).table();
  expect([table.primaryKey, table.uniqueKeys]).toEqual([
    ['b', 'a'],
    [['b', 'a'], ['c']],
  ]);
});

it('reads generated columns and the rows of children, whose keys may repeat', async () => {
  await database.query(`
    CREATE TABLE parent (id int PRIMARY KEY, twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE TABLE child (extra text) INHERITS (parent); ALTER TABLE child ALTER id DROP NOT NULL;
    INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (1), (NULL)`);
  for (const method of ['rowid', 'key', 'partition']) {
    const staged = await stage({ from: 'parent', split: { method, chunks: 2 } });
    expect((await staged.rows()).map(({ twice }) => twice).sort()).toEqual(['2', '2', '4', null]);
    expect(staged.table()).toMatchObject({ uniqueKeys: [], warnings: [expect.stringMatching(/inherit/)] });
  }
});

it('warns where row-level security may hide rows, also behind a query', async () => {
  await database.query(`
    CREATE TABLE guarded AS SELECT generate_series(1, 4) AS id;
    ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE POLICY low ON guarded USING (id < 3);
    GRANT SELECT ON guarded TO ${reader.name}`);
  for (const entry of [{ from: 'guarded' }, { name: 'q', query: 'TABLE guarded' }]) {
    const warnings = [expect.stringMatching(/row-level security/)];
    expect((await stage(entry, 'reader')).table()).toMatchObject({ rows: 2, warnings });
    expect((await stage(entry)).table()).toMatchObject({ rows: 4, warnings: [] });
  }
});

it('needs a grant only on the columns that are kept', async () => {
  await database.query(`
    CREATE TABLE people (id int PRIMARY KEY, secret text); INSERT INTO people SELECT generate_series(1, 6);
    GRANT SELECT (id) ON people TO ${reader.name}`);
  const staged = await stage({ from: 'people', columns: ['id'], split: { chunks: 2 } }, 'reader');
  expect([staged.table().rows, staged.chunkCounts.people]).toEqual([6, 2]);
  await expect(stage({ from: 'people' }, 'reader')).rejects.toThrow(/permission denied for table people.*`columns`/);
});

it('reads a foreign table, and warns that the snapshot does not cover it', async () => {
  const { hostname, port, username, password } = new URL(database.url);
  await database.query(`
    CREATE EXTENSION postgres_fdw; CREATE TABLE near AS SELECT generate_series(1, 3) AS id;
    CREATE SERVER itself FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '${hostname}', port '${port}', dbname '${database.name}');
    CREATE USER MAPPING FOR CURRENT_USER SERVER itself OPTIONS (user '${username}', password '${password}');
    CREATE FOREIGN TABLE far (id int) SERVER itself OPTIONS (table_name 'near')`);
  const warnings = [expect.stringMatching(/not covered by the snapshot/)];
  expect((await stage({ from: 'far' })).table()).toMatchObject({ rows: 3, warnings });
});

it('stages the text of a database in another encoding as UTF-8', async () => {
  await latin.query("CREATE TABLE words AS SELECT convert_from('\\x61e962', 'LATIN1') AS word");
  expect(await (await stage({ from: 'words' }, 'latin')).rows()).toEqual([{ word: 'aéb' }]);
});

it('runs several exports through a pool of one session', async () => {
  const entry = { name: 'q', query: 'SELECT generate_series(1, 5) AS id', split: { column: 'id', chunks: 2 } };
  const all = await Promise.all([1, 2, 3].map(() => stage(entry, 'narrow')));
  expect(all.map((staged) => staged.table().rows)).toEqual([5, 5, 5]);
});

it('measures a table with its partitions, indexes and TOAST', async () => {
  await database.query(`
    CREATE TABLE sized (id int PRIMARY KEY, body text) PARTITION BY LIST (id);
    CREATE TABLE sized_rest PARTITION OF sized DEFAULT; INSERT INTO sized VALUES (1, repeat('x', 1 << 20))`);
  const source = await connections.source({ name: 'job', source: 'source' });
  const sizeOf = async (spec) =>
    source.size(await runDirectly((task) => source.describe({ spec, preview: true, targetColumns: null }, task)));
  const [{ bytes }] = await database.query("SELECT pg_total_relation_size('sized_rest')::int AS bytes");
  expect(await sizeOf({ name: 'sized', from: 'sized' })).toEqual({ bytes, measured: true });
  expect(await sizeOf({ name: 'q', query: 'TABLE sized' })).toBeUndefined();
});

it('reads each row of a schema once where tables inherit, with the columns that a child adds', async () => {
  await database.query(`
    CREATE SCHEMA family; CREATE TABLE family.city (id int PRIMARY KEY);
    CREATE TABLE family.capital (state text) INHERITS (family.city); CREATE TABLE village () INHERITS (family.city);
    INSERT INTO family.city VALUES (1), (2); INSERT INTO family.capital VALUES (3, 'x'); INSERT INTO village VALUES (4);
    CREATE TABLE whole (id int) PARTITION BY LIST (id); CREATE TABLE family.piece PARTITION OF whole DEFAULT`);
  for (const method of ['rowid', 'key']) {
    const staged = await stage({ from: 'family.*', split: method === 'key' ? { column: 'id', chunks: 2 } : {} });
    expect(await staged.rows('city')).toEqual([{ id: '1' }, { id: '2' }]);
    expect(await staged.rows('capital')).toEqual([{ id: '3', state: 'x' }]);
    expect(staged.manifest.tables).toMatchObject([
      { warnings: [expect.stringMatching(/family\.\* leaves out .*: family.piece$/)] },
      { uniqueKeys: [['id']], warnings: [expect.stringMatching(/only its own rows.*family.capital, public.village/)] },
    ]);
  }
  await expect(stage({ name: 'none', from: 'ONLY whole' })).rejects.toThrow(/Remove ONLY/);
  const namesake = exportJob(connections, { tables: [{ from: 'family.*' }, { from: 'public.city' }] });
  await expect(namesake).rejects.toThrow(/both named city/);
});

it('warns of a divided query or view whose rows may differ from run to run', async () => {
  await database.query(`CREATE TABLE steady AS SELECT generate_series(1, 4) AS id;
    CREATE VIEW chancy AS SELECT id FROM steady WHERE random() < 2`);
  const warnings = async (query: string, split: object = { column: 'id', chunks: 2 }) =>
    (await stage({ name: 'q', query, split })).table().warnings.join();
  for (const query of ['TABLE chancy', 'TABLE steady LIMIT 2', 'SELECT row_number() OVER () AS id FROM steady'])
    expect(await warnings(query)).toMatch(/missed or read twice/);
  expect(await warnings('SELECT id, count(*) FROM steady GROUP BY id')).toBe('');
  expect(await warnings('TABLE chancy', {})).toBe('');
});

describe('without a snapshot, between two chunks', () => {
  async function exportAround(from: string, change: string) {
    await database.query(`CREATE TABLE ${from} (id int PRIMARY KEY, amount numeric(6, 1));
      INSERT INTO ${from} SELECT generate_series(1, 4), 0.5`);
    const begun = await beginExport(connections, {
      tables: [{ from, read: { snapshot: false }, split: { chunks: 2 } }],
    });
    const input = { ...begun.ref, table: begun.specs[0], ...(await step(connections, 'openSnapshot', begun.ref)) };
    await step(connections, 'planExport', input);
    await step(connections, 'exportChunk', { ...input, chunk: 0 });
    await database.query(change);
    return finishExport(connections, begun);
  }

  it('a row that moves behind the reader is noticed', async () => {
    const staged = await exportAround('moving', 'UPDATE moving SET id = 0 WHERE id = 4');
    expect(staged.table().warnings).toEqual([expect.stringMatching(/3 rows were read, and the source counts 4/)]);
  });

  it('a column that gains digits is refused, and not rounded', async () => {
    const change = 'ALTER TABLE widening ALTER amount TYPE numeric(8, 3); UPDATE widening SET amount = 0.125';
    await expect(exportAround('widening', change)).rejects.toThrow(/column amount has changed.*--fresh/);
  });
});

it("refuses a COPY whose rows fall short of the server's count", async () => {
  const relay = await startRelay(database.url, { swaps: [['COPY 3\0', Buffer.from('COPY 4\0')]] });
  const relayed = new WorkerConnections(new NamedConnections({ db: relay.url }, { environment: {}, folder: '.' }));
  const source = await relayed.source({ name: 'job', source: 'db' });
  const spec = { name: 'q', query: 'SELECT generate_series(1, 3)' };
  const reading = runDirectly(async (task) => {
    const table = await source.describe({ spec, preview: true, targetColumns: null }, task);
    const writeCsv = async (bytes: Buffer) => bytes.toString().split('\n').length - 1;
    await source.read({ jobName: 'job', spec, table, chunk: {}, index: 0 }, { writeCsv }, task);
  });
  await expect(reading.finally(() => relayed.close()).finally(relay.close)).rejects.toThrow(
    /reported 4 rows, 3 arrived/,
  );
});

it('tells one database from another, also for a user without grants', async () => {
  const open = (source: string) => connections.source({ name: 'job', source });
  const [own, asReader, other] = await Promise.all(
    ['source', 'reader', 'latin'].map(async (name) => (await open(name)).identity()),
  );
  expect([own === asReader, own === other]).toEqual([true, false]);
});
