import { setTimeout as sleep } from 'node:timers/promises';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, EMBEDDED, postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';

/** At the job's own cap, these would take longer than the test may. */
const ROWS = 16_000;
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];
const { connections, ...job } = postgresJob(database.url, [
  { from: 'items', to: `${keyspace.name}.items`, split: { chunks: 3 }, write: { rowsPerSecond: 50 } },
]);
cli.write('job.yaml', job);
cli.write('connections.yaml', { connections });

// The folder's own server, so that no other test's worker or job is on the shared queue.
const cassferry = (...words: string[]) => cli.run([...words, '--json'], EMBEDDED);
const arrived = async (): Promise<number> =>
  (await keyspace.has('items')) ? (await keyspace.rows('items')).length : 0;

beforeAll(() =>
  database.query(
    `CREATE TABLE items AS SELECT generate_series(1, ${ROWS}) AS id; ALTER TABLE items ADD PRIMARY KEY (id)`,
  ),
);

test('a job with no connections waits for a worker, and is paused, resumed, cancelled and continued on it', async () => {
  let run = cli.start(['run', 'job.yaml', '--no-verify', '--json'], EMBEDDED);
  await run.says(/no worker .* Start `cassferry worker --connections FILE` in this folder/);
  const worker = cli.start(
    ['worker', '--connections', 'connections.yaml', '--listen', '127.0.0.1:0', '--slots', '3'],
    EMBEDDED,
  );
  const [, port] = await worker.says(/Ready, with 3 slots.*"port":(\d+)/);
  expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
  await run.until(arrived);

  // Pause holds the rows, and status shows it.
  expect(await cassferry('pause', job.name)).toMatchObject({ code: 0 });
  // At 50 rows a second, a job that had not stopped would never show the same count twice.
  await run.until(async () => (await arrived()) === (await sleep(1500).then(arrived)));
  expect(await arrived()).toBeLessThan(ROWS);
  const { json } = await cassferry('status', 'job.yaml');
  expect(json).toMatchObject({ job: job.name, status: 'paused', step: { rows: ROWS }, tables: [{ read: ROWS }] });
  expect(run.stderr).toContain(`cassferry resume ${job.name}`);

  const flags = ['--export', json.exportId, '--confirm', job.name, '--connections', 'connections.yaml'];
  const removal = await cassferry('staging', 'rm', 'job.yaml', ...flags);
  expect(removal).toMatchObject({ code: 1, stderr: expect.stringContaining(`in use by migrate/${job.name}`) });

  // Resume lets them move, and cancel ends the job and its command.
  const before = await arrived();
  expect((await cassferry('resume', job.name)).json).toMatchObject({ status: 'running' });
  await run.until(async () => (await arrived()) > before);
  const cancelled = await cassferry('cancel', job.name);
  expect([cancelled.code, cancelled.json.status]).toEqual([0, 'cancelled']);
  const stopped = await run.ended;
  expect([stopped.code, stopped.json.status]).toEqual([1, 'cancelled']);

  // The same command continues the cancelled job, and throttle replaces its limit.
  const { exportId } = stopped.json;
  run = cli.start(['run', 'job.yaml', '--no-verify', '--json'], EMBEDDED);
  await run.says(/^import/m);
  expect((await cassferry('throttle', job.name, '50000')).json).toMatchObject({ rowsPerSecond: 50_000 });
  const ended = await run.ended;
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json).toMatchObject({ status: 'completed', exportId, tables: [allWritten('items', ROWS)] });
  expect(ended.json.verified).toBeUndefined();
  expect(await arrived()).toBe(ROWS);
  expect(await cassferry('pause', job.name)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is not running'),
  });

  // SIGTERM drains the worker, whose log holds no password.
  const drained = await worker.kill('SIGTERM');
  expect(drained).toMatchObject({ code: 0, stderr: expect.stringContaining('Draining') });
  expect(drained.stderr).not.toContain(`:${new URL(database.url).password}@`);
});
