// Work that release 0.1.0 began is finished by this build.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { TestKeyspace } from '../support/cassandra/keyspace';
import { cliFolder } from '../support/cli/command';
import { allWritten, filesUnder, postgresJob } from '../support/cli/jobs';
import { LiveCutover } from '../support/cutover/live-cutover';
import { KEY_CHANGES } from '../support/cutover/readings';
import { testDatabase } from '../support/postgres/database';
import { buildRelease, type Release } from '../support/releases/build';
import { stack } from '../support/stack';
import { until } from '../support/until';

const ROWS = 8000;
const TIMEOUT_MS = 1_200_000;
const [database, keyspace] = [testDatabase(), new TestKeyspace()];
let release: Release;
let temporal: Client;

beforeAll(async () => {
  release = await buildRelease('cc8e8c5');
  temporal = new Client({ connection: await Connection.connect({ address: stack.temporalAddress }) });
  await database.query(`CREATE TABLE events (id int PRIMARY KEY, body text);
    INSERT INTO events SELECT n, md5(n::text) FROM generate_series(1, ${ROWS}) n; ANALYZE events`);
}, TIMEOUT_MS);

afterAll(() => temporal.connection.close());

/** It stays the same when a workflow continues as new, and changes when one fails and is started again. */
async function firstRunId(workflowId: string) {
  return (await temporal.workflow.getHandle(workflowId).describe()).raw.workflowExecutionInfo.firstRunId;
}

describe.each(['export', 'import'])('a migration that 0.1.0 left in its %s', (stage) => {
  const cli = cliFolder();
  const staging = join(cli.folder, 'staging');
  const readJson = (path: string) => JSON.parse(readFileSync(join(staging, path), 'utf8'));
  const finishedChunks = (): string[] => filesUnder(staging, /\/chunks\/\d+-0\.json$/);
  const table = `left_in_${stage}`;
  const loadedRows = async (): Promise<number> =>
    (await keyspace.has(table)) ? (await keyspace.rows(table)).length : 0;

  test('is finished by the same workflow, which keeps the finished chunks', async () => {
    const slowly = { split: { chunks: 16 }, read: { rowsPerSecond: 2000 }, write: { rowsPerSecond: 1000 } };
    const job = postgresJob(database.url, [{ from: 'events', to: `${keyspace.name}.${table}`, ...slowly }]);
    const command = ['run', cli.write('job.yaml', job), '--json'];

    const begun = cli.start(command, release.command);
    await begun.until(async () => (stage === 'export' ? finishedChunks().length >= 3 : (await loadedRows()) >= 2000));
    await begun.kill('SIGKILL');
    expect(await loadedRows()).toBeLessThan(stage === 'export' ? 1 : ROWS);
    const partsBefore = finishedChunks().flatMap((record) => readJson(record).parts);
    const runId = await firstRunId(`migrate/${job.name}`);

    const ended = await cli.run(command);
    expect(ended).toMatchObject({ code: 0 });
    expect(ended.json).toMatchObject({ status: 'completed', verified: true, tables: [allWritten('events', ROWS)] });
    expect(runId).toMatch(/^[\da-f-]{36}$/);
    expect(await firstRunId(`migrate/${job.name}`)).toBe(runId);
    const { parts } = readJson(`${job.name}/${ended.json.exportId}/manifest.json`).tables[0];
    expect(parts).toEqual(expect.arrayContaining(partsBefore));
    const rows = (await keyspace.rows(table)).map(({ id, body }) => [id, body]).sort(([a], [b]) => a - b);
    const md5 = (id: number): string => createHash('md5').update(String(id)).digest('hex');
    expect(rows).toEqual(Array.from({ length: ROWS }, (_, index) => [index + 1, md5(index + 1)]));
  });
});

describe.each([
  ['hourly', 'dual-write'],
  ['by_location', 'read-new'],
])('a cutover to the key %s that 0.1.0 left in %s', (key, phase) => {
  const cli = cliFolder();

  test(
    "is finished by the same workflow, while 0.1.0's dual writer runs beside this one, and loses no write",
    async () => {
      const live = new LiveCutover(cli, keyspace);
      const { cutover } = live;
      await live.deploy({
        dualWriting: true,
        keyChange: KEY_CHANGES[key],
        runOptions: [release.dualWriter],
        pauseMs: 20,
      });

      await cutover.start(release.command).says(/gate backfill/);
      if (phase === 'read-new') {
        for (const verb of ['wait', 'approve'])
          expect(await cli.run(['cutover', verb, cutover.name, phase], release.command)).toMatchObject({ code: 0 });
      }
      await until(() => live.log(1).at(-1).phase === phase);
      await cutover.host.kill('SIGKILL');
      const runId = await firstRunId(`cutover/${cutover.name}`);

      cutover.start();
      for (const next of ['read-new', 'new-only', 'retired']) await cutover.enter(next);
      cli.write('killed', '');
      await cutover.must('wait', 'retired');
      await until(() => live.log(1).at(-1).phase === 'retired');

      expect(await live.compareWithModel()).toEqual({ lost: [], unexpected: [], staleReads: [] });
      expect(live.applications.map(({ stdout }) => stdout)).toEqual(['used the released dual writer\n', '']);
      expect(await cutover.host.ended).toMatchObject({ code: 0 });
      expect(await firstRunId(`cutover/${cutover.name}`)).toBe(runId);
      expect(await cutover.tables()).toEqual([cutover.new]);
    },
    TIMEOUT_MS,
  );
});
