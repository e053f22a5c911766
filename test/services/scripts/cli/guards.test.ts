import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, EMBEDDED, postgresJob } from '../../../support/cli/jobs';
import { CHECKOUT } from '../../../support/paths';
import { testDatabase } from '../../../support/postgres/database';

const [first, second, keyspace, cli, otherFolder] = [
  testDatabase(),
  testDatabase(),
  new TestKeyspace(),
  cliFolder(),
  cliFolder(),
];
beforeAll(async () => {
  await first.query("CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'first')");
  await second.query("CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, '2')");
});

test('an export is not continued once its connection leads to another database', async () => {
  await keyspace.query(`CREATE TABLE ${keyspace.name}.moved (id int PRIMARY KEY, v int)`);
  const job = postgresJob(first.url, [{ from: 't', to: `${keyspace.name}.moved`, maxRejects: 0 }]);
  const failed = await cli.run(['run', cli.write('moved.yaml', job), '--json']);
  expect(failed.json.error.message).toMatch(/1 row was rejected/);

  const again = await cli.run(['run', 'moved.yaml']);
  expect(again.stderr).toMatch(new RegExp(`export ${failed.json.exportId}.* ago`));

  cli.write('moved.yaml', { ...job, connections: { ...job.connections, db: second.url } });
  const refused = await cli.run(['run', 'moved.yaml']);
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`${first.name}.*${second.name}.*--fresh`)),
  });
  expect(await cli.run(['run', 'moved.yaml', '--fresh'])).toMatchObject({ code: 0 });
  expect(await keyspace.rows('moved')).toEqual([{ id: 1, v: 2 }]);
});

describe('a clock that is off', () => {
  const shifted = (ms: number) => ({
    env: {
      NODE_OPTIONS: `--require ${join(CHECKOUT, 'test/support/cli/shifted-clock.js')}`,
      CLOCK_SHIFT_MS: String(ms),
    },
  });
  const fileJob = (table: string) => ({
    ...postgresJob('file:.', [
      { from: cli.write('rows.csv', 'id,v\n1,a\n'), to: `${keyspace.name}.${table}`, partitionKey: ['id'] },
    ]),
  });

  test.each([
    [86_400_000, /clock is 86,[34]\d\d seconds ahead of that of connections.ring/],
    [-3_600_000, /clock is 3,[56]\d\d seconds behind that of connections.ring/],
  ])('by %d ms is refused before anything is written', async (ms, message) => {
    const ended = await cli.run(['run', cli.write('skewed.yaml', fileJob('skewed'))], shifted(ms));
    expect(ended).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    expect(await keyspace.has('skewed')).toBe(false);
  });

  test("is compared with the source's too", async () => {
    const file = cli.write('source.yaml', postgresJob(first.url, [{ from: 't' }]));
    expect((await cli.run(['export', file], shifted(-60_000))).stderr).toMatch(/behind that of connections.db/);
  });

  test('on a side that only exports is found by the import', async () => {
    const job = fileJob('later');
    const { ring: _, ...withoutTarget } = job.connections;
    const exported = await cli.run(
      ['export', cli.write('out.yaml', { ...job, connections: withoutTarget })],
      shifted(3_600_000),
    );
    expect(exported).toMatchObject({ code: 0 });
    expect((await cli.run(['import', cli.write('in.yaml', job)])).stderr).toMatch(/is dated 3,\d+ seconds from now/);
  });
});

test('an import is refused while one from another folder lives, and takes over from a dead one', async () => {
  const ROWS = 400;
  await first.query(
    `CREATE TABLE lists (id int PRIMARY KEY, l int[]); INSERT INTO lists SELECT id, '{1,2}' FROM generate_series(1, ${ROWS}) id`,
  );
  const table = { from: 'lists', to: `${keyspace.name}.lists` };
  const job = postgresJob(first.url, [table], { lake: `file:${join(cli.folder, 'staging')}` });
  expect(await cli.run(['export', cli.write('lists.yaml', job)])).toMatchObject({ code: 0 });

  const slow = cli.start(
    ['import', cli.write('lists.yaml', { ...job, tables: [{ ...table, write: { rowsPerSecond: 2 } }] })],
    EMBEDDED,
  );
  await slow.until(async () => (await keyspace.has('lists')) && (await keyspace.rows('lists')).length > 0);
  const command = ['import', otherFolder.write('lists.yaml', job), '--json'];
  const refused = await otherFolder.run(command);
  expect([refused.code, refused.json.error.message]).toEqual([
    1,
    expect.stringMatching(/is running elsewhere with the same staging/),
  ]);

  await slow.kill('SIGKILL');
  const { json } = await otherFolder.run(command);
  expect(json.tables).toMatchObject([
    { ...allWritten('lists', ROWS), warnings: [expect.stringMatching(/may have doubled.*verify/)] },
  ]);
  expect((await keyspace.rows('lists')).map(({ l }) => l.join())).toEqual(Array(ROWS).fill('1,2'));
});
