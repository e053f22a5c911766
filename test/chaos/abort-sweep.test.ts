/**
 * Job number n has every step aborted at its nth I/O call, and then tried again. Each must leave what an undisturbed job
 * leaves, until no step has so many calls.
 */

import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { startJob } from '../../client';
import { NamedConnections } from '../../model/connections/named-connections';
import { connectTemporal, type TemporalService } from '../../workers/temporal-service';
import { startWorker } from '../../workers/worker';
import { TestKeyspace } from '../support/cassandra/keyspace';
import { AbortingSteps } from '../support/chaos/aborting-steps';
import { CHAOS_TIMEOUT_MS } from '../support/chaos/deployment';
import { logProgress } from '../support/chaos/seed';
import { cliFolder } from '../support/cli/command';
import { filesUnder } from '../support/cli/jobs';
import { CliCutover } from '../support/cutover/cli-cutover';
import { KEY_CHANGES, newMonth, rowKey } from '../support/cutover/readings';
import { testDatabase } from '../support/postgres/database';
import { stack, uniqueName } from '../support/stack';

/** Jobs side by side, which fill each other's pauses. */
const LANES = 3;
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const cql = keyspace.query;
let temporal: TemporalService;

jest.setTimeout(CHAOS_TIMEOUT_MS);
beforeAll(async () => {
  temporal = await connectTemporal({ connectionOptions: { address: stack.temporalAddress } });
});
afterAll(() => temporal.close());

async function withWorker<T>(aborting: AbortingSteps, work: (start) => Promise<T>): Promise<T> {
  const connections = { db: database.url, ring: stack.cassandraUrl, files: 'file:./in', lake: 'file:./staging' };
  const configs = new NamedConnections(connections, { folder: cli.folder, environment: process.env });
  const taskQueue = uniqueName('sweep');
  const worker = await startWorker({ temporal, configs, taskQueue, steps: aborting.steps, slots: 4 });
  const start = (type, document) =>
    startJob(temporal.client, type, { staging: 'lake', target: 'ring', ...document }, { taskQueue });
  return work(start).finally(() => worker.stop(0));
}

const rowsOf = async (table: string) => (await cql(`SELECT JSON * FROM ${table}`)).map((row) => row['[json]']).sort();

/** The rows of all files of a kind in a job's staging, whether or not a record lists them. */
async function onFile(job: string, pattern: RegExp): Promise<string[]> {
  const folder = join(cli.folder, 'staging', job);
  const instance = await DuckDBInstance.create();
  const duck = await instance.connect();
  const lines = [];
  for (const file of filesUnder(folder, pattern)) {
    const rows = (await duck.runAndReadAll(`FROM '${join(folder, file)}'`)).getRowObjectsJson();
    lines.push(...rows.map(({ _writetime, ...row }) => JSON.stringify(row)));
  }
  duck.closeSync();
  instance.closeSync();
  return lines.sort();
}

const filesOf = async (job: string) => ({
  parts: await onFile(job, /^[^/]+\/[^_/][^/]*\/part-.*parquet$/),
  rejects: await onFile(job, /rejects\/.*parquet$/),
  differences: await onFile(job, /differences\/.*parquet$/),
});

const countsOf = ({ status, error, verified, tables }) => ({
  status,
  error,
  verified,
  tables: tables.map(({ name, read, written, rejected, expired, duplicates, verify }) => {
    return { name, read, written, rejected, expired, duplicates, verify };
  }),
});

/** `play` takes a way to run a workflow and a table of its own. It gives the undisturbed outcome, and the aborted steps. */
async function sweep(columns: string, play: (run, to: string) => Promise<unknown>) {
  const aborted = new Set<string>();
  let [next, isOver, undisturbed] = [1, false, undefined];
  const lane = async (isFirst: boolean) => {
    const [aborting, to] = [new AbortingSteps(), `${keyspace.name}.${uniqueName('swept')}`];
    await cql(`CREATE TABLE ${to} ${columns}`);
    await withWorker(aborting, async (start) => {
      const outcomeAt = async (at: number) => {
        Object.assign(aborting, { at, wasReached: false });
        const name = uniqueName('sweep');
        const run = async (type, document) => (await start(type, { name, ...document })).result();
        const outcome = { results: await play(run, to), rows: await rowsOf(to), ...(await filesOf(name)) };
        await cql(`TRUNCATE ${to}`);
        return outcome;
      };
      if (isFirst) undisturbed = await outcomeAt(0);
      while (!isFirst && !isOver) {
        const at = next++;
        expect({ at, ...(await outcomeAt(at)) }).toEqual({ at, ...undisturbed });
        isOver ||= !aborting.wasReached;
      }
    }).finally(() => {
      isOver ||= !isFirst;
    });
    for (const name of aborting.aborted.keys()) aborted.add(name);
  };
  await lane(true);
  for (const ended of await Promise.allSettled(Array.from({ length: LANES }, () => lane(false))))
    if (ended.status === 'rejected') throw ended.reason;
  logProgress(`  ${next - 1} jobs, aborted in ${[...aborted].join(', ')}`);
  return { ...undisturbed, aborted: [...aborted] };
}

const EXPORT = ['prepareJob', 'openSnapshot', 'planExport', 'exportChunk', 'sealTable', 'sealExport'];
const IMPORT = ['openImport', 'planImport', 'createTarget', 'importPart', 'sealImport'];
const VERIFY = ['planVerify', 'digestPart', 'digestRange', 'compareDigests', 'gatherPart', 'openGroup', 'sealVerify'];

test('PostgreSQL, with rejects on both sides, a duplicate, a list, a repair and a delete', async () => {
  await database.query(`CREATE TABLE items (id int PRIMARY KEY, k int, n text, l int[]);
    INSERT INTO items VALUES (1, 1, '1', '{7,7}'), (2, 2, 'two', '{7}'), (3, 3, '3', '{{1},{2}}'), (4, 4, '4', null),
      (5, 4, '5', null), (6, 6, '6', '{6}')`);
  const swept = await sweep('(k int PRIMARY KEY, id int, n int, l list<int>)', async (run, to) => {
    const job = {
      source: 'db',
      tables: [{ from: 'items', to, onDuplicateKey: 'keep-one', write: { timestamp: 1000 } }],
    };
    const migrated = await run('migrate', { ...job, options: { verify: false } });
    await cql(`UPDATE ${to} USING TIMESTAMP 1000 SET n = 9 WHERE k IN (6, 7)`);
    const options = { repair: true, deleteExtra: to, allowPartial: true };
    return [migrated, await run('verifyTables', { ...job, options })].map(countsOf);
  });
  expect(swept.results).toMatchObject([
    { tables: [{ read: 6, written: 3, rejected: 2, duplicates: 1 }] },
    { verified: true, tables: [{ verify: { missing: 0, rejected: 2, repaired: 1, deleted: 1 } }] },
  ]);
  expect([swept.rows.length, swept.rejects.length, swept.differences.length]).toEqual([3, 2, 2]);
  expect(swept.aborted).toEqual(
    expect.arrayContaining([...EXPORT, ...IMPORT, 'sortKeys', 'compareKeys', 'judgeKeys', ...VERIFY]),
  );
});

test('files through a filter and a transform, loaded twice', async () => {
  cli.write('in/a.csv', 'id,n\n1,1\n2,2\n3,3,too many\n4,4\n');
  const swept = await sweep('(id int PRIMARY KEY, n int)', async (run, to) => {
    const tables = [
      { from: 'a.csv', filter: 'id < 4' },
      { name: 'doubled', transform: 'SELECT id, n * 2 AS n FROM a', to },
    ];
    const job = { source: 'files', tables, options: { verify: false } };
    const first = await run('migrate', job);
    await cql(`DELETE FROM ${to} WHERE id = 1`);
    return [first, await run('migrate', job)].map(countsOf);
  });
  expect([swept.rows, swept.rejects.length]).toEqual([['{"id": 2, "n": 4}'], 2]);
  expect(swept.aborted).toEqual(expect.arrayContaining([...EXPORT, ...IMPORT]));
});

describe('from Cassandra', () => {
  beforeAll(async () => {
    await cql('CREATE TABLE KS.old (p int, year int, c int, v text, PRIMARY KEY ((p, year), c))');
    await cql('CREATE INDEX ON KS.old (v)');
    for (const c of [1, 2])
      await cql(`INSERT INTO KS.old (p, year, c, v) VALUES (1, 2024, ${c}, 'v') USING TIMESTAMP 1000`);
  });

  test('under a new key, with an extra row that is looked for in the source', async () => {
    const swept = await sweep('(p int, c int, v text, PRIMARY KEY (p, c))', async (run, to) => {
      await cql(`UPDATE ${to} USING TIMESTAMP 5 SET v = 'extra' WHERE p = 1 AND c = 3`);
      const tables = [{ from: `${keyspace.name}.old`, to, drop: ['year'], split: { chunks: 1 } }];
      return countsOf(await run('migrate', { source: 'ring', tables, options: { deleteExtra: to } }));
    });
    expect(swept.results).toMatchObject({ verified: true, tables: [{ written: 2, verify: { deleted: 1 } }] });
    expect(swept.aborted).toEqual(
      expect.arrayContaining([...EXPORT, ...IMPORT, ...VERIFY, 'searchSource', 'settleUnplaced']),
    );
  });

  test('an analysis', async () => {
    const swept = await sweep('(id int PRIMARY KEY)', async (run) => {
      const cutover = {
        from: `${keyspace.name}.old`,
        to: `${keyspace.name}.next`,
        partitionKey: ['v'],
        clusteringKey: ['p'],
        split: { chunks: 2 },
      };
      const result = await run('analyze', { cutover });
      return [countsOf(result), result.analysis?.tables.map(({ keys }) => keys)];
    });
    expect(swept.results[0]).toMatchObject({ status: 'completed', tables: [{ read: 2 }] });
    expect(swept.aborted).toEqual(
      expect.arrayContaining(['prepareAnalysis', 'measureChunk', 'regroupRange', 'finishAnalysis']),
    );
  });

  /** These change the schema, which takes too long to do once for each call. One job has each step aborted at every call. */
  test('a copy that creates its table and index', async () => {
    const aborting = Object.assign(new AbortingSteps(), { at: 'each' });
    const tables = [{ from: `${keyspace.name}.old`, to: `${keyspace.name}.indexed`, split: { chunks: 1 } }];
    const result = await withWorker(aborting, async (start) =>
      (await start('migrate', { name: uniqueName('sweep'), source: 'ring', tables })).result(),
    );
    expect(result).toMatchObject({ verified: true, tables: [{ read: 2, written: 2 }] });
    expect(await cql("SELECT c FROM KS.indexed WHERE v = 'v'")).toHaveLength(2);
    expect([...aborting.aborted.keys()]).toEqual(
      expect.arrayContaining(['createTarget', 'createIndexes', 'awaitIndexes']),
    );
  });
});

test('a whole cutover, with each step aborted at every call in turn', async () => {
  const month = newMonth();
  const outcomeOf = async (aborting: AbortingSteps) => {
    const cutover = new CliCutover(cli, keyspace);
    await cutover.createOldTable();
    for (const hour of [0, 1, 2])
      await cutover.insertOld(
        { ...rowKey(month, 's1', hour), value: hour, array_name: 'north' },
        'USING TIMESTAMP 1000',
      );
    const settings = {
      from: cutover.old,
      to: cutover.new,
      ...KEY_CHANGES.hourly,
      writers: 0,
      soak: '1s',
      lease: '3s',
      split: { chunks: 1 },
    };
    const result = await withWorker(aborting, async (start) => {
      const job = await start('cutover', { name: cutover.name, cutover: settings });
      for (const phase of ['read-new', 'new-only', 'retired']) await cutover.enter(phase);
      return job.result();
    });
    return {
      ...countsOf({ ...result, tables: result.tables.map((table) => ({ ...table, name: '' })) }),
      rows: await rowsOf(cutover.new),
      left: (await cutover.tables()).length,
      ...(await filesOf(cutover.name)),
    };
  };
  const aborting = Object.assign(new AbortingSteps(), { at: 'each' });
  const undisturbed = await outcomeOf(new AbortingSteps());
  expect(undisturbed).toMatchObject({ status: 'completed', tables: [{ written: 3 }], left: 1 });
  expect(await outcomeOf(aborting)).toEqual(undisturbed);
  logProgress(`  aborted: ${[...aborting.aborted].map(([name, times]) => `${name} ${times}`).join(', ')}`);
  expect([...aborting.aborted.keys()]).toEqual(
    expect.arrayContaining([
      'claimTables',
      'movePhase',
      'noteEvidence',
      'fillMap',
      'replayDeletes',
      'takeFingerprint',
      'dropOldTable',
    ]),
  );
});
