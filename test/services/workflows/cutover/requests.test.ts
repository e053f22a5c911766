/** What an operator is told, and what is kept of their requests. */

import { hostname, userInfo } from 'node:os';
import { Client } from '@temporalio/client';
import { createDualWriter } from '../../../../dual-write/library';
import { connectTemporal, type TemporalService } from '../../../../workers/temporal-service';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { CliCutover, gateOf, refusal } from '../../../support/cutover/cli-cutover';
import { stack } from '../../../support/stack';
import { until } from '../../../support/until';

const cli = cliFolder();
const keyspace = new TestKeyspace();
const cutover = new CliCutover(cli, keyspace);
const NEW = `${keyspace.name}_to.items`;
const OPERATOR = `${userInfo().username}@${hostname()}`;
let temporal: TemporalService;

const workflow = (identity?: string) =>
  new Client({ connection: temporal.client.connection, identity }).workflow.getHandle(`cutover/${cutover.name}`);
const details = async (): Promise<string> =>
  (await workflow().query<{ currentDetails: string }>('__temporal_workflow_metadata')).currentDetails;
const newRows = async (): Promise<number> => (await keyspace.query(`SELECT id FROM ${NEW}`)).length;

beforeAll(async () => {
  temporal = await connectTemporal({ connectionOptions: { address: stack.temporalAddress } });
  keyspace.atEnd(() => temporal.close());
  await cutover.createOldTable("(shelf int, id text, colour text, PRIMARY KEY (shelf, id)) WITH read_repair = 'NONE'");
  await keyspace.query(`CREATE INDEX by_colour ON ${cutover.old} (colour) USING 'sai'`);
  await keyspace.query(`INSERT INTO ${cutover.old} (shelf, id, colour) VALUES (1, 'vase', 'red')`);
  const key = { derive: undefined, drop: undefined, partitionKey: ['shelf', 'id'], clusteringKey: undefined };
  cutover.writeJob({ ...key, to: NEW, soak: '1h' } as object);
  cutover.start();
  await cutover.must('wait', 'read-new');
});

test("a new keyspace gets the old one's replication", async () => {
  const cql = 'SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = ?';
  expect(await keyspace.query(cql, [`${keyspace.name}_to`])).toEqual(await keyspace.query(cql, [keyspace.name]));
});

/** The new table has the index, and what it lacks is named with its CQL. */
async function expectIndexAndWarnings(): Promise<void> {
  expect(await keyspace.query(`SELECT id FROM ${NEW} WHERE colour = 'red'`)).toEqual([{ id: 'vase' }]);
  const status = await cutover.must('status');
  expect(gateOf(status, 'indexes')).toMatchObject({ met: true, reason: expect.stringContaining('by_colour') });
  expect(status.warnings).toEqual([expect.stringContaining(`ALTER TABLE ${NEW} WITH read_repair = 'NONE';`)]);
}

/** An approval's check fails the gate before it repairs, and its refusal prints keys that Temporal never sees. */
async function approveWithDifferences(): Promise<void> {
  await keyspace.query(`INSERT INTO ${cutover.old} (shelf, id, colour) VALUES (1, 'bypassed', 'blue')`);
  await keyspace.query(`INSERT INTO ${NEW} (shelf, id) VALUES (2, 'unasked')`);
  const refused = await cutover.run('approve', 'read-new', '--reason', 'first try');
  expect(refused).toMatchObject(refusal(/missing +shelf=1, id=bypassed/));
  expect(refused).toMatchObject(refusal(/extra +shelf=2, id=unasked/));

  const { events } = await workflow().fetchHistory();
  const memos = (events ?? []).map((event) =>
    String(event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields?.cutover?.data),
  );
  expect(memos).toContainEqual(
    expect.stringMatching(/"met":false,"reason":"[^"]*1 missing, 1 extra[^"]*being repaired"/),
  );
  const payloads = JSON.stringify(events).replace(/"data":"([^"]*)"/g, (_, data) =>
    Buffer.from(data, 'base64').toString(),
  );
  expect(payloads).toContain('first try');
  expect(payloads).not.toMatch(/bypassed|unasked/);
  expect((await cutover.must('wait', 'read-new')).warnings).toContainEqual(
    expect.stringMatching(/deleted 1 row that only/),
  );
}

/** A rollback that names its phase is harmless to repeat, and the next request for approval mentions it. */
async function rollBackRepeatedly(): Promise<void> {
  await cutover.must('approve', 'read-new', '--reason', 'CHG-7');
  const rollback = () =>
    workflow('dana').executeUpdate('rollback', { args: [{ phase: 'dual-write', reason: 'slow reads' }] });
  await rollback();
  const { next } = await cutover.must('wait', 'read-new');
  await rollback();
  expect(await cutover.must('rollback', 'dual-write')).toMatchObject({ phase: 'dual-write' });
  expect(await newRows()).toBe(2);
  expect(next).toMatch(/rolled back from read-new at \S+ by dana \(slow reads\).*Approve it/);
}

/** A writer that has stopped renewing its lease is shown with its age, and a closed one not at all. */
async function disconnectWriters(): Promise<void> {
  const cutOff = keyspace.newClient();
  const writerOn = (client: typeof cutOff, label: string) =>
    createDualWriter({ client, keyspace: keyspace.name, name: cutover.name, label });
  const [silent, closed] = await Promise.all([
    writerOn(cutOff, 'app-silent'),
    writerOn(keyspace.newClient(), 'app-closed'),
  ]);
  keyspace.atEnd(() => silent.close().catch(() => {}));
  await until(async () => (await keyspace.query(`SELECT label FROM ${keyspace.name}.cassferry_writers`)).length === 2);
  await Promise.all([cutOff.shutdown(), closed.close()]);
  await until(async () => (await keyspace.query(`SELECT label FROM ${keyspace.name}.cassferry_leases`)).length === 0);

  const statusText = async () => (await cli.run(['cutover', 'status', cutover.name])).stdout;
  await until(async () => /^app-silent +dual-write +last seen .*\d+ s ago$/m.test(await statusText()));
  expect(await statusText()).not.toContain('app-closed');
}

/** A column that the old table gains fails a gate. */
async function addColumn(): Promise<void> {
  await keyspace.query(`ALTER TABLE ${cutover.old} ADD price int`);
  expect(await cutover.run('approve', 'read-new')).toMatchObject(
    refusal(/gate columns is not met: .* gained or lost price/),
  );
  await keyspace.query(`ALTER TABLE ${cutover.old} DROP price`);
}

/** A rollback that empties the new table says so, and nothing calls it verified. */
async function rollBackToOldOnly(): Promise<void> {
  const { stderr } = await cutover.run('rollback', 'old-only', '--reason', 'wrong key');
  expect(stderr).toContain(`empties ${NEW}`);
  await until(async () => (await newRows()) === 0);
  expect((await cli.run(['status', cutover.name, '--json'])).json.verified).toBeUndefined();
}

/** The gates and the history survive a pause and a cancellation, and the history a new workflow. */
async function pauseCancelAndRestart(): Promise<void> {
  await cli.run(['pause', cutover.name]);
  expect(await details()).toMatch(/`writers` is met.*dana.*slow reads/s);
  await cli.run(['cancel', cutover.name]);
  await cutover.host.ended;

  await cutover.start().says(/Approve it/);
  const at = expect.stringMatching(/^20.*Z$/);
  expect((await cutover.must('status')).history).toMatchObject([
    { kind: 'approve', by: OPERATOR, at, reason: 'first try', outcome: 'refused' },
    { kind: 'approve', by: OPERATOR, at, reason: 'CHG-7', outcome: 'done', phase: 'read-new' },
    { kind: 'rollback', by: 'dana', at, reason: 'slow reads', outcome: 'done', from: 'read-new', phase: 'dual-write' },
    { kind: 'rollback', by: OPERATOR, at, reason: 'wrong key', outcome: 'done', empties: NEW },
  ]);
  await cutover.cancel();
}

test('an operator is told what each request did, and the requests are kept', async () => {
  await expectIndexAndWarnings();
  await approveWithDifferences();
  await rollBackRepeatedly();
  await disconnectWriters();
  await addColumn();
  await rollBackToOldOnly();
  await pauseCancelAndRestart();
}, 900_000);
