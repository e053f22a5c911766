import { runDirectly } from '../../../../../activities/context/direct-task';
import { awaitIndexes } from '../../../../../activities/import/indexes';
import { planJob } from '../../../../../activities/plan/plan-job';
import { parseJob } from '../../../../../model/job/parse';
import { olderCassandra, TestKeyspace } from '../../../../support/cassandra/keyspace';
import { cliFolder } from '../../../../support/cli/command';
import { stack, uniqueName } from '../../../../support/stack';
import { beginExport, exportJob, finishExport, testConnections } from '../../../../support/steps/export';
import { beginImport, step } from '../../../../support/steps/import';

const connections = testConnections(() => ({
  source: stack.cassandraUrl,
  target: stack.cassandraUrl,
  older: olderCassandra(),
}));
const [source, target, older, cli] = [
  new TestKeyspace(),
  new TestKeyspace(),
  new TestKeyspace({ connection: olderCassandra }),
  cliFolder(),
];
/** One test alters this keyspace, and lists its types and grants. */
const altered = new TestKeyspace({ connection: olderCassandra });
const indexesOf = async (keyspace: TestKeyspace, table: string) =>
  (
    await keyspace.query(
      `SELECT index_name, options FROM system_schema.indexes WHERE keyspace_name = 'KS' AND table_name = '${table}'`,
    )
  ).map(({ index_name, options }) => `${index_name} ${options.target}`);
const planOf = async (document) => {
  const job = parseJob({ name: uniqueName('job'), source: 'source', target: 'target', staging: 'lake', ...document });
  return (await runDirectly((task) => planJob(connections, job, { sampleRows: 0, nodeBytes: 1e12 }, task))).tables;
};
const cqlIn = (warnings: readonly string[]) =>
  warnings.flatMap(
    (warning) =>
      / (?:it is|they are): (.*);$/.exec(warning.includes('For the target') ? warning : '')?.[1].split('; ') ?? [],
  );

beforeAll(() =>
  source.runAll(
    'CREATE TABLE KS.people (id int PRIMARY KEY, "Ci""ty" text, age int, tags map<text, int>, team int)',
    'CREATE INDEX people_city ON KS.people ("Ci""ty")',
    'CREATE INDEX by_tag ON KS.people (keys(tags))',
    "CREATE INDEX by_age ON KS.people (age) USING 'sai'",
    'CREATE INDEX by_team ON KS.people (team)',
    `INSERT INTO KS.people (id, "Ci""ty", age, tags, team) VALUES (1, 'Oslo', 40, {'a': 1}, 7)`,
    'CREATE TABLE KS.small (id int PRIMARY KEY, v int)',
    'CREATE INDEX small_v ON KS.small (v)',
  ),
);

test('a run gives the copy its indexes under the new column names, and names the one that the new key rules out', async () => {
  cli.write('job.yaml', {
    name: uniqueName('job'),
    connections: { ring: stack.cassandraUrl, lake: 'file:./staging' },
    source: 'ring',
    target: 'ring',
    staging: 'lake',
    tables: [
      {
        from: `${source.name}.people`,
        to: `${source.name}.teams`,
        rename: { '"Ci""ty"': 'town' },
        partitionKey: ['team'],
      },
    ],
  });
  const ruledOut = [
    expect.stringMatching(/by_team is not copied, since team is the whole partition key.*CREATE INDEX/),
  ];
  const [plan] = (await cli.run(['plan', 'job.yaml', '--json'])).json.tables;
  expect(plan.cql).toContain(`CREATE INDEX IF NOT EXISTS teams_city ON ${source.name}.teams (town)`);
  expect(plan.warnings).toEqual(ruledOut);

  const ended = await cli.run(['run', 'job.yaml', '--json']);
  expect([ended.code, ended.json.tables[0].warnings]).toEqual([0, ruledOut]);
  for (const condition of ["town = 'Oslo'", 'age > 30', "tags CONTAINS KEY 'a'"])
    expect(await source.query(`SELECT id FROM KS.teams WHERE ${condition}`)).toEqual([{ id: 1 }]);
  expect(await indexesOf(source, 'teams')).toEqual(['teams_by_age age', 'teams_by_tag keys(tags)', 'teams_city town']);
});

test('indexes wait for the load, survive a new export, and are not made again once the user drops them', async () => {
  const document = {
    name: uniqueName('job'),
    target: 'target',
    tables: [{ from: `${source.name}.small`, to: `${target.name}.small` }],
  };
  const begin = async () => {
    const exported = await exportJob(connections, document);
    return (await beginImport(connections, exported, exported.specs[0])).input;
  };
  await begin();
  const input = await begin();
  expect([input.hasIndexes, await indexesOf(target, 'small')]).toEqual([true, []]);
  for (const isRetry of [false, true])
    expect(await step(connections, 'createIndexes', input, { isRetry })).toEqual({ names: ['small_v'], refusals: [] });
  expect(await step(connections, 'awaitIndexes', { ...input, names: ['small_v'] })).toEqual({ warnings: [] });

  await target.query('DROP INDEX KS.small_v');
  const { warnings } = await runDirectly((task) =>
    awaitIndexes(connections, { ...input, names: ['small_v'] }, task, 0),
  );
  expect(warnings).toEqual([expect.stringMatching(/has not built the index small_v.*nodetool rebuild_index/)]);
  const again = await begin();
  expect([again.hasIndexes, cqlIn(again.warnings)]).toEqual([
    undefined,
    [`CREATE INDEX IF NOT EXISTS small_v ON ${target.name}.small (v)`],
  ]);
});

test('an index that the target refuses is named with its CQL, and the others are made', async () => {
  const tables = [{ from: `${source.name}.people`, to: `${older.name}.people`, columns: ['id', 'age', 'team'] }];
  const exported = await exportJob(connections, { target: 'older', tables });
  const { input } = await beginImport(connections, exported, exported.specs[0]);
  expect(input.warnings).toEqual(
    ['tags', 'Ci"ty'].map((name) => expect.stringContaining(`not keep the column ${name}`)),
  );
  const created = await step(connections, 'createIndexes', input);
  expect(created).toEqual({
    names: ['by_team'],
    refusals: [expect.stringMatching(/by_age is not copied, since the target refused it.*CREATE CUSTOM INDEX/)],
  });
  expect(await step(connections, 'createIndexes', input, { isRetry: true })).toEqual(created);
});

test('views, options, grants, durable_writes and unused types are named with CQL that makes them', async () => {
  const [role, copy] = [uniqueName('role'), uniqueName('copy')];
  await altered.runAll(
    'ALTER KEYSPACE KS WITH durable_writes = false',
    'CREATE TYPE KS.used (a int)',
    'CREATE TYPE KS.z_inner (u frozen<used>)',
    'CREATE TYPE KS.a_outer (i frozen<z_inner>)',
    "CREATE TABLE KS.orders (id int PRIMARY KEY, state text, u frozen<used>, n int) WITH read_repair = 'NONE'",
    `CREATE MATERIALIZED VIEW KS.by_state AS SELECT id, state FROM KS.orders WHERE state IS NOT NULL AND id IS NOT NULL
       PRIMARY KEY (state, id) WITH CLUSTERING ORDER BY (id DESC)`,
    `CREATE ROLE ${role}`,
    `GRANT SELECT ON KS.orders TO ${role}`,
    `GRANT MODIFY ON KEYSPACE KS TO ${role}`,
  );
  const table = {
    from: `${altered.name}.orders`,
    to: `${copy}.orders`,
    rename: { state: 'status' },
    clusteringKey: ['id'],
    partitionKey: ['n'],
  };
  const document = { source: 'older', target: 'older', tables: [table] };
  const [{ warnings }] = await planOf(document);
  expect(cqlIn(warnings)).toEqual([
    `CREATE MATERIALIZED VIEW ${copy}.by_state AS SELECT id, status, n FROM ${copy}.orders WHERE status IS NOT NULL AND ` +
      'id IS NOT NULL AND n IS NOT NULL PRIMARY KEY ((status), id, n) WITH CLUSTERING ORDER BY (id DESC, n ASC)',
    `ALTER TABLE ${copy}.orders WITH read_repair = 'NONE'`,
    `GRANT SELECT ON TABLE ${copy}.orders TO "${role}"`,
    `GRANT MODIFY ON KEYSPACE ${copy} TO "${role}"`,
    `ALTER KEYSPACE ${copy} WITH durable_writes = false`,
    `CREATE TYPE IF NOT EXISTS ${copy}.z_inner (u frozen<used>)`,
    `CREATE TYPE IF NOT EXISTS ${copy}.a_outer (i frozen<z_inner>)`,
  ]);
  const exported = await exportJob(connections, document);
  expect((await beginImport(connections, exported, exported.specs[0])).input.warnings).toEqual(warnings);
  await altered.runAll(...cqlIn(warnings));
  expect((await planOf(document))[0].warnings).toEqual([]);
});

test('a column that the source gains during the export is named', async () => {
  await source.runAll('CREATE TABLE KS.growing (id int PRIMARY KEY)', 'INSERT INTO KS.growing (id) VALUES (1)');
  const begun = await beginExport(connections, { tables: [{ from: `${source.name}.growing`, split: { chunks: 1 } }] });
  const snapshot = await step(connections, 'openSnapshot', begun.ref);
  await step(connections, 'planExport', { ...begun.ref, table: begun.specs[0], ...snapshot });
  await source.query('ALTER TABLE KS.growing ADD late int');
  expect((await finishExport(connections, begun)).table().warnings).toEqual([
    expect.stringMatching(/^1 row: read without late/),
  ]);
});
