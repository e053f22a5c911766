/** Cutovers that a script, an operator or the Temporal UI drives. */

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { connectTemporal } from '../../../../workers/temporal-service';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { BIN, cliFolder } from '../../../support/cli/command';
import { CliCutover, gateOf, refusal } from '../../../support/cutover/cli-cutover';
import { KEY_CHANGES, newMonth, rowKey } from '../../../support/cutover/readings';
import { EXAMPLES } from '../../../support/paths';
import { stack } from '../../../support/stack';

const RUNBOOK = join(EXAMPLES, 'cutover-runbook.sh');
/** Where the server suggests continue-as-new. */
const LONG_HISTORY = 4096;

const cli = cliFolder();
const keyspace = new TestKeyspace();

async function smallCutover(): Promise<CliCutover> {
  const [cutover, month] = [new CliCutover(cli, keyspace), newMonth()];
  await cutover.createOldTable();
  for (const hour of [0, 1, 2])
    await cutover.insertOld({ ...rowKey(month, 's1', hour), value: hour, location: `roof ${hour % 2}` });
  return cutover;
}

test('the runbook stops at a wrong table name, and run again it finishes a cutover with no writers', async () => {
  const cutover = await smallCutover();
  cutover.writeJob({ derive: undefined, drop: undefined, ...KEY_CHANGES.by_location }, { nodetool: [stack.nodetool] });
  const env = { ...process.env, CASSFERRY: `${process.execPath} ${BIN}`, TIMEOUT: '5m' };
  const runbook = (table: string) =>
    promisify(execFile)('sh', [RUNBOOK, cutover.file, table], { cwd: cli.folder, env });

  await expect(runbook(cutover.new)).rejects.toMatchObject(refusal(/needs --drop/));
  expect(await cutover.tables()).toContain(cutover.old);

  expect((await runbook(cutover.old)).stdout).toMatch(/^cleanup +yes +it has run on every node$/m);
  expect(await cutover.tables()).toEqual([cutover.new]);
  expect(await keyspace.query(`SELECT value FROM ${cutover.new}`)).toHaveLength(3);
}, 900_000);

test('with writers: manual nothing is copied until an operator confirms, also after a rollback', async () => {
  const cutover = await smallCutover();
  cutover.writeJob({ writers: 'manual', soak: '1h' });
  cutover.start();
  await cutover.must('wait', 'dual-write');
  expect(gateOf(await cutover.must('status'), 'writers')).toMatchObject({
    met: false,
    reason: expect.stringContaining(`cutover confirm ${cutover.name} dual-write`),
  });
  expect(await cutover.run('confirm', 'read-new')).toMatchObject(refusal(/is in dual-write/));
  expect(await keyspace.query(`SELECT * FROM ${cutover.new}`)).toEqual([]);

  await cutover.must('confirm', 'dual-write');
  await cutover.enter('read-new');
  await cutover.must('confirm', 'read-new');
  await cutover.host.says(/soak lasts until/);
  expect(await cutover.must('rollback')).toMatchObject({ phase: 'dual-write' });
  expect(await cutover.run('rollback')).toMatchObject(refusal(/nobody has confirmed/));
  await cutover.cancel();
}, 900_000);

test('updates as the UI sends them are validated, and an approval survives continue-as-new', async () => {
  const cutover = await smallCutover();
  cutover.writeJob({});
  cutover.start();
  await cutover.must('wait', 'read-new');
  const temporal = await connectTemporal({ connectionOptions: { address: stack.temporalAddress } });
  keyspace.atEnd(() => temporal.close());
  const workflow = temporal.client.workflow.getHandle(`cutover/${cutover.name}`);
  const send = (name: string, input?: unknown) => workflow.executeUpdate<unknown, [unknown]>(name, { args: [input] });
  /** Each look adds to the history as one in a long wait does. */
  const lookUntil = async (events: number): Promise<string> => {
    for (const { runId } = await workflow.describe(); ; await send('recheck').catch(() => undefined)) {
      const now = await workflow.describe();
      if (now.runId !== runId || now.historyLength >= events) return now.runId;
    }
  };

  for (const input of [undefined, 'read-new', { phase: 'next' }, { phase: 'read-new', force: true }])
    await expect(send('approve', input)).rejects.toMatchObject({
      cause: { message: expect.stringMatching(/takes \{/) },
    });
  const { currentDetails, definition } =
    await workflow.query<ReturnType<typeof JSON.parse>>('__temporal_workflow_metadata');
  expect(currentDetails).toMatch(/`verification` is met/);
  expect(definition.updateDefinitions).toContainEqual({
    name: 'approve',
    description: expect.stringContaining('{"phase"'),
  });

  const { runId: first } = await workflow.describe();
  const second = await lookUntil(2 * LONG_HISTORY);
  expect(second).not.toBe(first);
  expect(await cutover.must('status')).toMatchObject({ phase: 'dual-write', awaitingApproval: true });

  expect(await lookUntil(LONG_HISTORY - 70)).toBe(second);
  await send('approve', { phase: 'read-new' });
  await cutover.host.says(/^read-new: /m);
  expect((await workflow.describe()).runId).not.toBe(second);
  await cutover.cancel();
}, 900_000);
