/** A cutover that is run from one of two datacenters. */

import { types } from 'cassandra-driver';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { CliCutover, refusal } from '../../../support/cutover/cli-cutover';
import { DATACENTERS, type Datacenter, IN_BOTH, TwoDatacenters } from '../../../support/servers/two-datacenters';

const datacenters = new TwoDatacenters();
beforeAll(() => datacenters.up());
const cli = cliFolder();
const keyspace = new TestKeyspace({ connection: () => datacenters.url('east') });
afterAll(() => datacenters.down());
const cutover = new CliCutover(cli, keyspace);

const replicate = (replication: string) =>
  datacenters.on('west', `ALTER KEYSPACE ${keyspace.name} WITH replication = ${replication}`);
const idsIn = async (dc: Datacenter, table: string): Promise<number[]> =>
  (await datacenters.on(dc, `SELECT id FROM ${table}`)).map(({ id }) => id).sort();

/** As after an outage of east that outlasted its hints. */
async function inWestAlone(cql: string): Promise<void> {
  await replicate("{'class': 'NetworkTopologyStrategy', 'west': 1}");
  await datacenters.on('west', cql);
  await replicate(IN_BOTH);
}

const insert = (id: number): string => `INSERT INTO ${cutover.old} (shelf, id, colour) VALUES (${id}, ${id}, 'red')`;

/** While the keyspace has no replica in east, a worker there would fail. */
async function withoutWorker(work: () => Promise<unknown>, settings: object = {}): Promise<void> {
  await cutover.host.kill('SIGTERM');
  await work();
  start(settings);
  await cutover.host.says(/: /);
}

function start(settings: object = {}): void {
  const key = { derive: undefined, drop: undefined, partitionKey: ['shelf', 'id'], clusteringKey: undefined };
  cutover.writeJob({ ...key, ...settings }, { url: datacenters.url('east') });
  cutover.start();
}

/** The backfill copies a row that only the other datacenter holds. */
async function backfill(): Promise<void> {
  await replicate(IN_BOTH);
  await cutover.createOldTable('(shelf int, id int, colour text, PRIMARY KEY (shelf, id))');
  await datacenters.on('east', insert(1), types.consistencies.all);
  await inWestAlone(insert(2));
  expect(await idsIn('east', cutover.old)).toEqual([1]);

  start();
  await cutover.must('wait', 'read-new');
  for (const dc of DATACENTERS) expect(await idsIn(dc, cutover.new)).toEqual([1, 2]);
}

/** A verification sees the other datacenter, whatever the tuning says. */
async function verify(): Promise<void> {
  await withoutWorker(() => inWestAlone(insert(3)), { read: { consistency: 'LOCAL_ONE' } });
  expect(await cutover.run('approve', 'read-new')).toMatchObject(refusal(/1 missing.*shelf=3, id=3/s));
  await cutover.enter('read-new');
  for (const dc of DATACENTERS) expect(await idsIn(dc, cutover.new)).toEqual([1, 2, 3]);
}

/** A write that reaches only the other datacenter stops the drop, and is in the archive. */
async function retire(): Promise<void> {
  await cutover.enter('new-only');
  await cutover.must('wait', 'retired');
  await withoutWorker(() => inWestAlone(insert(4)));
  expect(await cutover.run('approve', 'retired', '--drop', cutover.old)).toMatchObject(refusal(/old table/));
  expect(await cutover.run('wait', 'retired')).toMatchObject(refusal(/has written to the old table/));

  await cutover.must('confirm', 'new-only');
  await cutover.enter('retired');
  expect(await cutover.host.ended).toMatchObject({ code: 0 });
  expect(await cutover.tables()).toEqual([cutover.new]);
  const [archive] = (await cli.run(['staging', 'ls', cutover.file, '--json'])).json.exports;
  expect(archive).toMatchObject({ exportId: expect.stringMatching(/-archive$/), tables: [{ rows: 4 }] });
}

test('the backfill, the verification and the check before the drop all see rows that only the other datacenter holds', async () => {
  await backfill();
  await verify();
  await retire();
}, 900_000);
