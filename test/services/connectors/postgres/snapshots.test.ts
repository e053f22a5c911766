import { runDirectly } from '../../../../activities/context/direct-task';
import { exportChunk } from '../../../../activities/export/export-chunk';
import { planExport } from '../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../activities/export/snapshots';
import { SnapshotLostError, TransientError } from '../../../../model/errors/errors';
import { testDatabase } from '../../../support/postgres/database';
import { uniqueName } from '../../../support/stack';
import { beginExport, finishExport, testConnections } from '../../../support/steps/export';
import { until } from '../../../support/until';

const database = testDatabase();
const connections = testConnections(() => ({ source: database.url, closing: database.url }));

const SESSIONS = 'FROM pg_stat_activity WHERE datname = current_database() AND application_name LIKE $1';
const sessions = (name: string) => database.query(`SELECT pid ${SESSIONS}`, [name]);

async function endSessions(name: string): Promise<void> {
  await database.query(`SELECT pg_terminate_backend(pid) ${SESSIONS}`, [name]);
  await until(async () => (await sessions(name)).length === 0);
}
const endHolder = () => endSessions('cassferry snapshot%');
afterEach(endHolder);

async function tableOfNine(type = 'text') {
  const from = uniqueName('live');
  await database.query(`
    CREATE TABLE ${from} (id int PRIMARY KEY, v ${type}); INSERT INTO ${from} SELECT generate_series(1, 9), 'old'`);
  return from;
}

/** An export that has its snapshot and its plan, and has read nothing. */
async function started(entry) {
  const begun = await beginExport(connections, { tables: [{ split: { column: 'id', chunks: 3 }, ...entry }] });
  const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
  const step = { ...begun.ref, table: begun.specs[0], epoch };
  await runDirectly((task) => planExport(connections, step, task));
  const partPaths = async () => (await begun.folder.list(`${step.table.name}/`)).map(({ path }) => path);
  return {
    job: begun.job.name,
    partPaths,
    read: (chunk: number, task = {}) => runDirectly((own) => exportChunk(connections, { ...step, chunk }, own), task),
    /** Also tells the chunks whose earlier parts were kept. */
    async finish() {
      const before = await partPaths();
      const staged = await finishExport(connections, begun);
      const kept = (await partPaths()).filter((path) => before.includes(path));
      const rows = (await staged.rows()).sort((a, b) => a.id - b.id);
      return {
        staged,
        ids: rows.map(({ id }) => Number(id)),
        values: rows.map(({ v }) => v),
        kept: kept.map((path) => Number(/part-(\d+)/.exec(path)[1])).sort(),
      };
    },
  };
}

/** Reads all three chunks, loses the snapshot, changes the database, and finishes. */
async function survive(entry, change: string) {
  const run = await started(entry);
  for (const chunk of [0, 1, 2]) await run.read(chunk);
  await endHolder();
  await database.query(change);
  return run.finish();
}

const NINE = [1, 2, 3, 4, 5, 6, 7, 8, 9];

describe('while the session that exported the snapshot is open', () => {
  it.each([{ column: 'id', chunks: 3 }, { chunks: 3 }])('all chunks of %j see one state', async (split) => {
    const from = await tableOfNine();
    const run = await started({ from, split });
    await run.read(0);
    const [{ now }] = await database.query('SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint AS now');
    await database.query(`UPDATE ${from} SET id = 100 WHERE id = 1; UPDATE ${from} SET id = 0 WHERE id = 9`);
    const { ids, staged } = await run.finish();
    expect(ids).toEqual(NINE);
    expect(staged.table().snapshot).toBe(true);
    expect(BigInt(staged.table().writeTime)).toBeLessThan(BigInt(now));
  });

  it('a partition that is attached later is not read', async () => {
    const late = await tableOfNine();
    await database.query(`
      CREATE TABLE growing (id int NOT NULL, v text) PARTITION BY RANGE (id);
      CREATE TABLE growing_high PARTITION OF growing FOR VALUES FROM (10) TO (20); INSERT INTO growing VALUES (10)`);
    const run = await started({ from: 'growing' });
    await database.query(`ALTER TABLE growing ATTACH PARTITION ${late} FOR VALUES FROM (1) TO (10)`);
    expect((await run.finish()).ids).toEqual([10]);
  });

  it('the tables behind a query cannot be emptied', async () => {
    const from = await tableOfNine();
    await started({ name: 'q', query: `SELECT * FROM ${from}` });
    await expect(database.query(`SET LOCAL lock_timeout = 50; TRUNCATE ${from}`)).rejects.toThrow(/lock timeout/);
  });

  it('the snapshot is released for a change that waits for its locks', async () => {
    const from = await tableOfNine();
    const run = await started({ from });
    await run.read(0);
    const change = (await database.connect()).query(`TRUNCATE ${from}; INSERT INTO ${from} VALUES (7, 'new')`);
    const waiting = `SELECT FROM pg_locks WHERE NOT granted AND relation = '${from}'::regclass`;
    await until(async () => (await database.query(waiting)).length > 0);
    await expect(run.read(1)).rejects.toThrow(SnapshotLostError);
    await change;
    expect(await run.finish()).toMatchObject({ ids: [7], kept: [] });
  });

  it('a snapshot is not mistaken for another of the same name, and closing the source ends it', async () => {
    const source = await connections.source({ name: 'job', source: 'closing' });
    const held = await source.snapshots.take([{ name: 't', from: await tableOfNine() }]);
    expect(await source.snapshots.isAlive(held)).toBe(true);
    expect(await source.snapshots.isAlive({ ...held, id: held.id.replace(/\/.*/, '/0') })).toBe(false);
    await source.close();
    await until(async () => (await sessions('cassferry snapshot%')).length === 0);
    expect(await (await connections.source({ name: 'job', source: 'source' })).snapshots.isAlive(held)).toBe(false);
  });
});

describe('after the session that exported the snapshot has ended', () => {
  it('no chunk is read without the snapshot', async () => {
    const run = await started({ from: await tableOfNine() });
    await endHolder();
    await expect(run.read(0)).rejects.toThrow(SnapshotLostError);
  });

  it('unchanged chunks are kept, also after a vacuum, and changed ones are read again', async () => {
    const from = await tableOfNine();
    const moved = await survive({ from }, `UPDATE ${from} SET id = 0 WHERE id = 9`);
    expect(moved).toMatchObject({ ids: [0, ...NINE.slice(0, 8)], kept: [1] });
    const updated = await survive({ from, filter: "lower(v) <> 'x'" }, `UPDATE ${from} SET v = 'new' WHERE id = 4`);
    expect([updated.values[4], updated.kept]).toEqual(['new', [0, 2]]);
    expect((await survive({ from }, `VACUUM (FREEZE, ANALYZE) ${from}`)).kept).toEqual([0, 1, 2]);
  });

  it('chunks of row IDs lose no row that an update has moved', async () => {
    const from = await tableOfNine();
    const result = await survive({ from, split: { chunks: 3 } }, `UPDATE ${from} SET v = 'new' WHERE id = 1`);
    expect([result.ids, result.values[0], result.kept]).toEqual([NINE, 'new', [1]]);
  });

  it('every chunk is read again where values change without a row being written', async () => {
    await database.query("CREATE TYPE era AS ENUM ('old')");
    const renamed = await survive({ from: await tableOfNine('era') }, "ALTER TYPE era RENAME VALUE 'old' TO 'new'");
    const from = await tableOfNine();
    const replaced = await survive({ from }, `ALTER TABLE ${from} DROP v, ADD v text DEFAULT 'new'`);
    for (const result of [renamed, replaced]) expect(result).toMatchObject({ values: Array(9).fill('new'), kept: [] });
  });

  it('a view starts over, and so does a filter that depends on more than its row', async () => {
    const from = await tableOfNine();
    await database.query(`
      CREATE VIEW lens AS TABLE ${from};
      CREATE FUNCTION wanted(int) RETURNS boolean STABLE LANGUAGE sql AS 'SELECT true'`);
    const filters = [`id IN (SELECT id FROM ${from})`, "now() > '2000-01-01'", 'wanted (id)'];
    for (const entry of [{ from: 'lens' }, ...filters.map((filter) => ({ from, filter }))]) {
      expect(await survive(entry, 'SELECT')).toMatchObject({ ids: NINE, kept: [] });
    }
  });
});

describe('a chunk that is being read', () => {
  const endless = { name: 'q', query: "SELECT generate_series(1, 1e9::int) AS id, repeat('x', 500) AS v", split: {} };

  it('leaves no part when its session is ended midway', async () => {
    const run = await started(endless);
    let ending: Promise<void> | undefined;
    const pace = async (rows: number) => {
      if (rows > 0)
        ending ??= database.query(`SELECT pg_terminate_backend(pid) ${SESSIONS}`, [`%${run.job} chunk 0 q`]);
      await ending;
    };
    await expect(run.read(0, { pace })).rejects.toThrow(TransientError);
    expect(await run.partPaths()).toEqual([]);
  });

  it('makes the server wait during a pause', async () => {
    const run = await started(endless);
    const blocked = `SELECT ${SESSIONS} AND wait_event = 'ClientWrite'`;
    const pace = async (rows: number) => {
      if (rows === 0) return;
      await until(async () => (await database.query(blocked, [`%${run.job} chunk%`])).length > 0);
      throw new Error('The server waits.');
    };
    await expect(run.read(0, { pace })).rejects.toThrow('The server waits.');
  });

  it('cancels a query that has returned no rows yet when it is aborted', async () => {
    const run = await started({ name: 'q', query: 'SELECT 1 AS id FROM pg_sleep(3600)', split: {} });
    const controller = new AbortController();
    const reading = run.read(0, { signal: controller.signal });
    const sleeping = `SELECT ${SESSIONS} AND wait_event = 'PgSleep'`;
    await until(async () => (await database.query(sleeping, [`%${run.job} chunk%`])).length > 0);
    controller.abort(new Error('Cancelled.'));
    await expect(reading).rejects.toThrow('Cancelled.');
    await until(async () => (await database.query(sleeping, ['%'])).length === 0);
  });
});
