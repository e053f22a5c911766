import { readdirSync } from 'node:fs';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';
import { stack } from '../../../support/stack';

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace({ create: false }), cliFolder()];
const job = postgresJob(database.url, [
  {
    from: 'visits',
    to: `${keyspace.name}.visits`,
    filter: 'id > 1',
    derive: { day: { truncate: 'seen_at', to: 'day' } },
    partitionKey: ['day'],
    clusteringKey: ['seen_at desc'],
    split: { chunks: 4 },
  },
  { from: 'visits', name: 'copy', to: `${keyspace.name}.copy`, columns: ['id'] },
  { query: 'SELECT 1 AS one WHERE false', name: 'nothing' },
]);
cli.write('job.yaml', job);

beforeAll(() =>
  database.query(`CREATE TABLE visits (id bigint PRIMARY KEY, "Seen At" timestamptz, note text);
    INSERT INTO visits VALUES (1, now(), 'filtered'), (2, '2024-03-01 12:00:00.123456Z', E'\\x1b[2J'), (3, NULL, 'no key');
    INSERT INTO visits SELECT n, now(), 'more' FROM generate_series(4, 20000) n; ANALYZE visits`),
);

test('plan gives types, CQL, chunks, losses and rows as they would arrive, and writes nothing', async () => {
  const [shown, { json }] = await Promise.all([
    cli.run(['plan', 'job.yaml', '--sample', '2']),
    cli.run(['plan', 'job.yaml', '--sample', '2', '--json']),
  ]);
  const [visits, copy, nothing] = json.tables;
  expect(visits).toMatchObject({
    to: `${keyspace.name}.visits`,
    exists: false,
    chunks: 4,
    cql: [expect.stringMatching(/^CREATE KEYSPACE/), expect.stringContaining('PRIMARY KEY ((day), seen_at)')],
    losses: [expect.stringMatching(/^seen_at .*millisecond/)],
    warnings: [expect.stringContaining('not known to be unique')],
  });
  expect(visits.columns[1]).toMatchObject({
    source: 'Seen At',
    cqlType: 'timestamp',
    role: 'clustering',
    descending: true,
  });
  expect(visits.sample).toEqual({
    columns: ['day', 'seen_at', 'id', 'note'],
    rows: [
      {
        values: ['2024-03-01 00:00:00+00', '2024-03-01 12:00:00.123+00', '2', '\u001b[2J'],
      },
      { values: [null, null, '3', 'no key'], rejected: { column: 'day', reason: 'a key column cannot be null' } },
    ],
  });
  expect(copy).toMatchObject({ cql: [expect.stringMatching(/^CREATE TABLE/)], losses: [], warnings: [] });
  expect(nothing).toMatchObject({ from: 'a query', cql: [], sample: { columns: ['one'], rows: [] } });

  expect(shown).toMatchObject({ code: 0, stdout: expect.stringContaining('row 2 would be rejected: day') });
  expect(shown.stdout).toContain('\\u001b[2J');
  expect([readdirSync(cli.folder), await keyspace.exists()]).toEqual([['job.yaml'], false]);
});

test('--workflow-input gives the job without its connections, and the link to the form', async () => {
  const ended = await cli.run(['plan', 'job.yaml', '--workflow-input']);
  const { connections: _, ...input } = job;
  expect(ended.json).toEqual(input);
  expect(ended.stderr).toContain(
    `${stack.temporalUiUrl}/namespaces/default/workflows/start-workflow?workflowType=migrate&workflowId=migrate%2F${job.name}&taskQueue=cassferry`,
  );
});
