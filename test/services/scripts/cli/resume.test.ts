import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, filesUnder, postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';

const ROWS = 8000;
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];
const staging = join(cli.folder, 'staging');
const readJson = (path: string) => JSON.parse(readFileSync(join(staging, path), 'utf8'));
const finishedChunks = (): string[] => filesUnder(staging, /\/chunks\/\d+-0\.json$/);
const manifests = (): string[] => filesUnder(staging, /^[^/]+\/[^/]+\/manifest\.json$/);

test('kill -9 during the export and again during the import loses no row and no finished work', async () => {
  await database.query(`CREATE TABLE events (id int PRIMARY KEY, body text);
    INSERT INTO events SELECT n, md5(n::text) FROM generate_series(1, ${ROWS}) n; ANALYZE events`);
  const slowly = { split: { chunks: 16 }, read: { rowsPerSecond: 3000 }, write: { rowsPerSecond: 2000 } };
  const job = postgresJob(database.url, [{ from: 'events', to: `${keyspace.name}.events`, ...slowly }]);
  const command = ['run', cli.write('job.yaml', job), '--json'];

  const first = cli.start(command);
  await first.until(() => finishedChunks().length >= 3);
  await first.kill('SIGKILL');
  expect(manifests()).toEqual([]);
  const partsBefore = finishedChunks().flatMap((record) => readJson(record).parts);

  const second = cli.start(command);
  const arrived = async (): Promise<number> =>
    (await keyspace.has('events')) ? (await keyspace.rows('events')).length : 0;
  await second.until(() => manifests().length > 0);
  await second.until(async () => (await arrived()) >= 3000);
  await second.kill('SIGKILL');
  const before = await keyspace.rows('events');
  expect(before.length).toBeLessThan(ROWS);
  expect(second.stderr).toContain(`Continuing migrate/${job.name}`);

  const ended = await cli.run(command);
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json).toMatchObject({ status: 'completed', verified: true, tables: [allWritten('events', ROWS)] });
  const rows = (await keyspace.rows('events')).map(({ id, body }) => [id, body]).sort(([a], [b]) => a - b);
  const md5 = (id: number): string => createHash('md5').update(String(id)).digest('hex');
  expect(rows).toEqual(Array.from({ length: ROWS }, (_, index) => [index + 1, md5(index + 1)]));

  // A part's name is its attempt's own, so the same name means that it was not made again.
  expect(manifests()).toEqual([`${job.name}/${ended.json.exportId}/manifest.json`]);
  const { parts } = readJson(manifests()[0]).tables[0];
  expect(parts).toEqual(expect.arrayContaining(partsBefore));
  expect(filesUnder(staging, /^[^/]+\/[^/]+\/events\/.*\.parquet$/)).toHaveLength(parts.length);
});
