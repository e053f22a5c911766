import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten, filesUnder } from '../../../support/cli/jobs';
import { EXAMPLES } from '../../../support/paths';
import { stack, uniqueName } from '../../../support/stack';
import { CLEAN } from '../../../support/steps/verify';

const [before, after, cli] = [new TestKeyspace(), new TestKeyspace({ create: false }), cliFolder()];
const bucket = new URL(stack.s3Url);
const env = {
  BUCKET_NAME: bucket.host,
  BUCKET_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: bucket.searchParams.get('endpoint'),
};
const cassferry = (command: string, ...flags: string[]) => cli.run([command, 'job.yaml', '--json', ...flags], { env });

beforeAll(async () => {
  await before.runAll(
    'CREATE TABLE KS.items (id int PRIMARY KEY, label text)',
    'CREATE TABLE KS.orders (order_id int PRIMARY KEY, placed_at timestamp, total decimal)',
    "INSERT INTO KS.items (id, label) VALUES (1, 'pen')",
    "INSERT INTO KS.orders (order_id, placed_at, total) VALUES (1, '2022-12-31 23:00Z', 1.00)",
    "INSERT INTO KS.orders (order_id, placed_at, total) VALUES (2, '2023-05-06 07:08Z', 2.50) USING TIMESTAMP 1000",
  );
  const example = readFileSync(join(EXAMPLES, 'cassandra-copy.yaml'), 'utf8');
  const job = parse(
    example.replaceAll('from: shop', `from: ${before.name}`).replaceAll('to: shop', `to: ${after.name}`),
  );
  const connections = { old: stack.cassandraUrl, new: stack.cassandraUrl };
  cli.write('job.yaml', { ...job, name: uniqueName('job'), connections, staging: undefined });
});

test('examples/cassandra-copy.yaml runs through the bucket of BUCKET_NAME, and --no-verify leaves out the check', async () => {
  const ended = await cassferry('run', '--no-verify');
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json.tables).toEqual([allWritten('items', 1), allWritten('orders', 1)]);
  expect(filesUnder(cli.folder, /\.parquet$/)).toEqual([]);
  const rows = await after.query(`SELECT JSON day, order_id, WRITETIME(total) AS at FROM ${after.name}.orders_by_day`);
  expect(rows.map((row) => JSON.parse(row['[json]']))).toEqual([
    { day: expect.stringMatching(/^2023-05-06/), order_id: 2, at: 1000 },
  ]);

  // A row beside those of a filter fails the check only with --exact.
  await after.query(`INSERT INTO ${after.name}.orders_by_day (day, placed_at, order_id, total)
    VALUES ('2021-01-01', '2021-01-01', 9, 1) USING TIMESTAMP 1000`);
  for (const [code, ...flags] of [[0], [4, '--exact']] as const) {
    const ended = await cassferry('verify', ...flags);
    expect([ended.code, ended.json.tables.map(({ verify }) => verify)]).toEqual([
      code,
      [CLEAN, { ...CLEAN, extra: 1 }],
    ]);
  }
});
