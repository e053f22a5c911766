/** On a machine whose cores are all taken, heartbeats come late and healthy workers look dead. */

import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { TestKeyspace } from '../support/cassandra/keyspace';
import { CHAOS_TIMEOUT_MS } from '../support/chaos/deployment';
import { cliFolder } from '../support/cli/command';
import { EMBEDDED, postgresJob } from '../support/cli/jobs';
import { testDatabase } from '../support/postgres/database';

const [ROWS, EXTRA, LOOPS_PER_CORE] = [20_000, 500, 6];
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const to = `${keyspace.name}.items`;

/** The loops end by themselves, should the test be killed. */
async function starved<T>(work: () => Promise<T>): Promise<T> {
  const loop = `for (const end = Date.now() + ${CHAOS_TIMEOUT_MS}; Date.now() < end; );`;
  // Each has a session of its own, as the command does, or the scheduler may count them all as one.
  const loops = Array.from({ length: availableParallelism() * LOOPS_PER_CORE }, () =>
    spawn(process.execPath, ['-e', loop], { stdio: 'ignore', detached: true }),
  );
  return work().finally(() => loops.map((child) => child.kill('SIGKILL')));
}

test(
  'a job and a repair end with exact counts, and raise no false alarm',
  async () => {
    await database.query(`CREATE TABLE items (id int PRIMARY KEY, n text, l int[]);
      INSERT INTO items SELECT id, CASE WHEN id % 1000 = 0 THEN 'none' ELSE id::text END, '{1,2}' FROM generate_series(1, ${ROWS}) id; ANALYZE items`);
    await keyspace.query(`CREATE TABLE ${to} (id int PRIMARY KEY, n int, l list<int>)`);
    const file = cli.write('job.yaml', postgresJob(database.url, [{ from: 'items', to, split: { chunks: 8 } }]));

    const ran = await starved(() => cli.run(['run', file, '--json'], EMBEDDED));
    expect({ code: ran.code, ...ran.json }).toMatchObject({
      code: 3,
      tables: [{ read: ROWS, written: ROWS - 20, rejected: 20, verify: { missing: 0, different: 0, rejected: 20 } }],
    });
    expect((await cli.run(['rejects', file, '--json'])).json.tables).toMatchObject([{ reasons: [{ rows: 20 }] }]);

    const ids = Array.from({ length: EXTRA }, (_, index) => -1 - index);
    await keyspace.query(`UPDATE ${to} USING TIMESTAMP 1 SET n = 0 WHERE id IN (${ids})`);
    const pruned = await starved(() =>
      cli.run(['verify', file, '--delete-extra', to, '--allow-partial', '--json'], EMBEDDED),
    );
    expect(pruned.json.tables).toMatchObject([{ verify: { missing: 0, extra: 0, different: 0, deleted: EXTRA } }]);

    const rows = await keyspace.rows('items');
    expect([rows.length, rows.filter(({ id, n, l }) => n !== id || l.join() !== '1,2')]).toEqual([ROWS - 20, []]);
    expect(ran.stderr + pruned.stderr).not.toMatch(/no worker/i);
  },
  CHAOS_TIMEOUT_MS,
);
