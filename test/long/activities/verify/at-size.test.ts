/** Copies between two Cassandra tables, and their verification, through the command line and at full size. */

import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { Client, Connection } from '@temporalio/client';
import { runDirectly } from '../../../../activities/context/direct-task';
import { evenRange } from '../../../../connectors/cassandra/cluster/ring';
import { readTableSchema } from '../../../../connectors/cassandra/cql/schema';
import { scanPages } from '../../../../connectors/cassandra/scan/scan-pages';
import { indexes, mapInParallel } from '../../../../model/concurrency/parallel';
import { quoteText } from '../../../../model/text/names';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, filesUnder } from '../../../support/cli/jobs';
import { stack, uniqueName } from '../../../support/stack';
import { testConnections } from '../../../support/steps/export';
import { CLEAN } from '../../../support/steps/verify';
import { historiesOf, textOf } from '../../../support/workflows/histories';

jest.setTimeout(900_000);

const connections = testConnections(() => ({ target: stack.cassandraUrl }));
const [keyspace, cli] = [new TestKeyspace(), cliFolder()];
const cql = keyspace.query;

/** A job that copies a table to one whose name ends in `_copy`. */
function copyJob(table: string) {
  const name = uniqueName('job');
  const file = cli.write(`${name}.yaml`, {
    name,
    connections: { ring: stack.cassandraUrl, lake: `file:./${name}` },
    source: 'ring',
    staging: 'lake',
    target: 'ring',
    tables: [{ from: `${keyspace.name}.${table}`, to: `${keyspace.name}.${table}_copy` }],
  });
  return { name, run: (command: string, ...flags: string[]) => cli.run([command, file, '--json', ...flags]) };
}

describe('400 partitions of 500 rows', () => {
  let table: string;
  let job: ReturnType<typeof copyJob>;
  const copiedRows = (p: number) => cql(`SELECT c, v, WRITETIME(v) AS at FROM KS.${table}_copy WHERE p = ${p}`);

  beforeEach(async () => {
    table = uniqueName('big');
    job = copyJob(table);
    await cql(`CREATE TABLE KS.${table} (p int, c int, v text, PRIMARY KEY (p, c))`);
    const inserts = indexes(500).map((c) => `INSERT INTO KS.${table} (p, c, v) VALUES (?, ${c}, 'row-marker ${c}');`);
    const batch = `BEGIN UNLOGGED BATCH USING TIMESTAMP 1000 ${inserts.join(' ')} APPLY BATCH`;
    await mapInParallel(indexes(400), 4, (p) => cql(batch, Array(500).fill(p)));
    expect((await job.run('run')).json.tables).toEqual([{ ...allWritten(table, 200_000), verify: CLEAN }]);
  });

  test('one missing, one changed and one extra row are found, and nothing else, while both tables are written', async () => {
    await cql(`DELETE FROM KS.${table}_copy USING TIMESTAMP 1000 WHERE p = 301 AND c = 1`);
    await cql(`UPDATE KS.${table}_copy USING TIMESTAMP 1000 SET v = 'wrong' WHERE p = 302 AND c = 2`);
    await cql(`INSERT INTO KS.${table}_copy (p, c, v) VALUES (303, -1, 'stray') USING TIMESTAMP 1000`);
    let [isWriting, writes] = [true, 0];
    const writer = (async () => {
      for (; isWriting; writes++) {
        // One row is written all the time. Of the others, some are new, and either table may come first.
        const [p, c] = writes % 3 === 0 ? [300, 100] : [300 + (writes % 100), 100 + ((writes * 7) % 499)];
        for (const side of writes % 2 === 0 ? [table, `${table}_copy`] : [`${table}_copy`, table]) {
          if (writes % 7 === 0) await cql(`DELETE FROM KS.${side} WHERE p = ? AND c = ?`, [p, c]);
          else await cql(`UPDATE KS.${side} SET v = ? WHERE p = ? AND c = ?`, [`live ${writes}`, p, c]);
        }
      }
    })();
    try {
      const found = await job.run('verify');
      expect([found.code, found.json.tables[0].verify]).toMatchObject([4, { missing: 1, different: 1, extra: 1 }]);
      const mended = await job.run('verify', '--repair', '--delete-extra', `${keyspace.name}.${table}_copy`);
      expect([mended.code, mended.json.tables[0].verify]).toMatchObject([0, { ...CLEAN, repaired: 2, deleted: 1 }]);
    } finally {
      isWriting = false;
      await writer;
    }
    expect(writes).toBeGreaterThan(100);
  });

  test('K1: 100,000 missing rows are counted, listed in staging and not in the history, and repaired', async () => {
    for (const p of indexes(200)) await cql(`DELETE FROM KS.${table}_copy USING TIMESTAMP 1000 WHERE p = ${p}`);
    const found = await job.run('verify');
    expect([found.code, found.json.tables[0].verify]).toMatchObject([4, { ...CLEAN, missing: 100_000 }]);

    const staging = join(cli.folder, job.name);
    const files = filesUnder(staging, /_verifications.*\.parquet$/).map((path) => quoteText(join(staging, path)));
    const sql = `SELECT count(*)::INT, count(DISTINCT key)::INT FROM read_parquet([${files}])
      WHERE kind = 'missing' AND regexp_extract(key, '\\d+')::INT < 200 AND source LIKE '%row-marker%'`;
    const instance = await DuckDBInstance.create();
    const listed = await (await instance.connect()).runAndReadAll(sql).finally(() => instance.closeSync());
    expect(listed.getRows()).toEqual([[100_000, 100_000]]);

    const workflowId = `verifyTables/${job.name}`;
    const connection = await Connection.connect({ address: stack.temporalAddress });
    const runs = await historiesOf(new Client({ connection }), workflowId).finally(() => connection.close());
    const history = runs.map(textOf).join();
    expect(history).toContain('"missing":100000');
    expect(history).not.toContain('row-marker');
    expect(history.length).toBeLessThan(200_000);

    const mended = await job.run('verify', '--repair');
    expect([mended.code, mended.json.tables[0].verify]).toMatchObject([0, { ...CLEAN, repaired: 100_000 }]);
    // The tombstones have the rows' own time, so the repair stands one microsecond later.
    for (const p of indexes(200)) {
      const rows = (await copiedRows(p)).map(({ c, v, at }) => `${c} ${v} ${at}`);
      expect(rows).toEqual(indexes(500).map((c) => `${c} row-marker ${c} 1001`));
    }
  });
});

test('F2: 300 rows of 1 MiB are read in small pages, copied and verified, and a changed byte is found', async () => {
  await cql('CREATE TABLE KS.wide (id int PRIMARY KEY, b blob)');
  const hashOf = (bytes: Buffer) => createHash('md5').update(bytes).digest('hex');
  const hashes = await mapInParallel(indexes(300), 2, async (id) => {
    const bytes = randomBytes(1 << 20);
    await cql('INSERT INTO KS.wide (id, b) VALUES (?, ?) USING TIMESTAMP 1000', [id, bytes]);
    return hashOf(bytes);
  });
  const cluster = await connections.target({ name: 'test', target: 'target' });
  const table = await readTableSchema(cluster, { keyspace: keyspace.name, table: 'wide' });
  const pages: number[] = [];
  await runDirectly(async (task) => {
    for await (const page of scanPages(cluster, { table, selectors: ['b'], range: evenRange(0, 1) }, task))
      pages.push(page.rowCount);
  });
  expect(pages.reduce((sum, rows) => sum + rows)).toBe(300);
  expect(Math.max(...pages.slice(1))).toBe(1);

  const job = copyJob('wide');
  expect((await job.run('run')).json.tables).toEqual([{ ...allWritten('wide', 300), verify: CLEAN }]);

  const copied = async (id: number): Promise<Buffer> =>
    (await cql('SELECT b FROM KS.wide_copy WHERE id = ?', [id]))[0].b;
  const changed = await copied(7);
  changed[500_000] ^= 1;
  await cql('UPDATE KS.wide_copy USING TIMESTAMP 1001 SET b = ? WHERE id = 7', [changed]);
  expect((await job.run('verify')).json.tables[0].verify).toEqual({ ...CLEAN, different: 1 });
  const rest = indexes(300).filter((id) => id !== 7);
  expect(await mapInParallel(rest, 2, async (id) => hashOf(await copied(id)))).toEqual(rest.map((id) => hashes[id]));
});
