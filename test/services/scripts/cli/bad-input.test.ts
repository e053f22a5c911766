import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { freePort } from '../../../../connectors/host/ports';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';
import { stack, uniqueName } from '../../../support/stack';

const MARKER = 'marker-7f3a-password';
const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];
const to = `${keyspace.name}.people`;
let temporal: Client;

const changed = (address: string, parts: Partial<URL>): string => Object.assign(new URL(address), parts).href;

beforeAll(async () => {
  await database.query(`CREATE TABLE people (id int PRIMARY KEY, email text); INSERT INTO people VALUES (1, 'a')`);
  temporal = new Client({ connection: await Connection.connect({ address: stack.temporalAddress }) });
});
afterAll(() => temporal.connection.close());

/** Every payload and failure that Temporal holds of a job. */
async function historyOf(name: string): Promise<string> {
  const history = await temporal.workflow.getHandle(`migrate/${name}`).fetchHistory();
  const texts = (value: unknown): string =>
    ArrayBuffer.isView(value)
      ? Buffer.from(value as Buffer).toString()
      : value && typeof value === 'object'
        ? Object.values(value).map(texts).join(' ')
        : String(value);
  return texts(history);
}

test.each<[string, () => Promise<{ table?: object; connections?: object }>, RegExp]>([
  [
    'password',
    async () => ({ connections: { db: changed(database.url, { password: MARKER }) } }),
    /connections\.db.*password/i,
  ],
  [
    'host',
    async () => ({ connections: { ring: `cassandra://app:${MARKER}@127.0.0.1:${await freePort()}` } }),
    /connections\.ring.*Check/,
  ],
  ['table', async () => ({ table: { from: 'peple' } }), /peple.*Did you mean .*people/],
  [
    'column',
    async () => ({ table: { columns: ['id', 'emial'] } }),
    /columns names the column emial.*Did you mean email/,
  ],
  [
    'bucket',
    async () => ({ connections: { lake: changed(stack.s3Url, { host: uniqueName('none').replace('_', '-') }) } }),
    /bucket none-\w+ of connections\.lake does not exist/,
  ],
])('a wrong %s ends the run with the setting and the remedy, and writes nothing', async (_, wrong, message) => {
  const { table, connections } = await wrong();
  const job = postgresJob(database.url, [{ from: 'people', to, ...table }], connections);
  const ended = await cli.run(['run', cli.write('job.yaml', job), '--json']);
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(ended.json).toMatchObject({
    job: job.name,
    status: 'failed',
    error: { message: expect.stringMatching(message) },
  });
  expect(ended.stderr).not.toMatch(/^\s+at /m);

  const history = await historyOf(job.name);
  expect(history).toContain(to);
  expect(ended.stdout + ended.stderr + history).not.toContain(MARKER);
  expect([existsSync(join(cli.folder, 'staging')), await keyspace.exists()]).toEqual([false, false]);
});

test('a wrong job file ends the run before any workflow starts', async () => {
  const job = postgresJob(changed(database.url, { password: MARKER }), [{ from: 'people', too: to }]);
  const ended = await cli.run(['run', cli.write('job.yaml', job)]);
  expect(ended).toEqual({
    code: 2,
    stdout: '',
    stderr: 'error: job.yaml:11: tables[0].too is not a setting. Did you mean to?\n',
  });
  await expect(historyOf(job.name)).rejects.toThrow(/not found/i);
});
