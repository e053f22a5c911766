/** A cutover whose role may not yet drop the old table, so that time passes between the archive and the drop. */
import { olderCassandra, TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { CliCutover, gateOf, refusal } from '../../../support/cutover/cli-cutover';
import { stack, uniqueName } from '../../../support/stack';

const cli = cliFolder();

const keyspace = new TestKeyspace({ connection: olderCassandra });
const cutover = new CliCutover(cli, keyspace);
const [worker, reader] = [uniqueName('worker'), uniqueName('reader')];
const insert = (id: number) =>
  keyspace.query(`INSERT INTO ${cutover.old} (shelf, id, colour) VALUES (1, ${id}, 'red')`);

beforeAll(async () => {
  await cutover.createOldTable('(shelf int, id int, colour text, PRIMARY KEY (shelf, id))');
  await insert(1);
  await keyspace.runAll(
    `CREATE INDEX ON ${cutover.old} (colour)`,
    `CREATE ROLE ${worker} WITH PASSWORD = 'worker' AND LOGIN = true`,
    `CREATE ROLE ${reader}`,
    `GRANT CREATE ON KEYSPACE ${keyspace.name} TO ${worker}`,
    `GRANT SELECT ON KEYSPACE ${keyspace.name} TO ${worker}`,
    `GRANT DROP ON KEYSPACE ${keyspace.name} TO ${worker}`,
    `GRANT DESCRIBE ON ALL ROLES TO ${worker}`,
    `GRANT SELECT ON ${cutover.old} TO ${reader}`,
  );
  const url = Object.assign(new URL(stack.secureCassandraUrl), { username: worker, password: 'worker' }).href;
  const key = { derive: undefined, drop: undefined, partitionKey: ['shelf', 'id'], clusteringKey: undefined };
  cutover.writeJob(key, { ...olderCassandra(), url });
  cutover.start();
});

/** The gate indexes names the grant that it needs. */
async function passIndexGate(): Promise<void> {
  await cutover.host.says(/gate indexes: .*GRANT SELECT ON system."IndexInfo"/);
  await keyspace.query(`GRANT SELECT ON system."IndexInfo" TO ${worker}`);
  await cutover.enter('read-new');
  await cutover.enter('new-only');
}

/** Before the drop it names the grants, and the counts of writes that it may not read. */
async function expectWarnings(): Promise<void> {
  expect((await cutover.must('wait', 'retired')).warnings).toEqual([
    expect.stringMatching(/are not counted on .*may not read system_views.local_write_latency/),
    expect.stringContaining(`GRANT SELECT ON TABLE ${cutover.new} TO "${reader}";`),
  ]);
}

/** A write after the archive stops the drop, and a new archive holds it. */
async function writeAfterArchive(): Promise<void> {
  await cutover.enter('retired');
  await cutover.host.says(/no MODIFY permission/);
  expect(gateOf(await cutover.must('status'), 'archive').met).toBe(true);
  await cutover.host.says(/The next retry is at/);
  await cutover.host.kill('SIGTERM');
  await insert(2);
  await keyspace.query(`GRANT MODIFY ON ${cutover.old} TO ${worker}`);

  cutover.start();
  expect(await cutover.run('wait', 'retired')).toMatchObject(refusal(/has written to the old table/));
  expect(await keyspace.query(`SELECT id FROM ${cutover.old}`)).toHaveLength(2);

  await cutover.must('confirm', 'retired');
  await cutover.enter('retired');
  const { code, json } = await cutover.host.ended;
  expect({ code, warnings: json.warnings }).toMatchObject({
    code: 0,
    warnings: expect.arrayContaining([expect.stringContaining(reader)]),
  });
  const [archive] = (await cli.run(['staging', 'ls', cutover.file, '--json'])).json.exports;
  expect(archive).toMatchObject({ location: json.archive, tables: [{ rows: 2 }] });
}

test('a cutover names the grants that it lacks, and a write between the archive and the drop is not lost', async () => {
  await passIndexGate();
  await expectWarnings();
  await writeAfterArchive();
}, 1_500_000);
