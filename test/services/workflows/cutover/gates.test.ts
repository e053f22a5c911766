/** One cutover from start to end, on an embedded server that `cutover start` hosts. */

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { EMBEDDED } from '../../../support/cli/jobs';
import { CliCutover, gateOf, refusal } from '../../../support/cutover/cli-cutover';
import { newMonth, rowKey } from '../../../support/cutover/readings';

const cli = cliFolder();
const keyspace = new TestKeyspace();
const cutover = new CliCutover(cli, keyspace, EMBEDDED);
const [month, nameOnly] = [newMonth(), newMonth()];
const key = (hour: number) => rowKey(month, 's1', hour);
const LEASE = `${keyspace.name}.cassferry_leases`;

afterAll(() => cutover.host.kill('SIGTERM'));

/** The first start backfills, verifies, and waits for its approval. */
async function backfillAndVerify(): Promise<void> {
  await cutover.createOldTable();
  for (const hour of [0, 1, 2, 3, 4]) await cutover.insertOld({ ...key(hour), value: hour, array_name: 'north' });
  await keyspace.query(`INSERT INTO ${cutover.old} (array_id, year, month, array_name) VALUES (?, 2024, 3, 'bare')`, [
    nameOnly.array_id,
  ]);
  cutover.writeJob({ soak: '1h' });
  cutover.start();

  const status = await cutover.must('wait', 'read-new');
  expect(status).toMatchObject({ phase: 'dual-write', awaitingApproval: true });
  expect(status.gates).toEqual(
    ['writers', 'backfill', 'journal', 'verification'].map((name) => ({ name, met: true, reason: expect.any(String) })),
  );
  expect(await cutover.readNew(key(3), 'value, array_name')).toEqual({ value: 3, array_name: 'north' });
  expect(cutover.staged(/^[^/]+\/manifest\.json$/)).toEqual([expect.stringMatching(/-backfill\//)]);
  expect(cutover.staged(/differences/)).toEqual([]);
  expect((await cli.run(['report', cutover.file, '--json'])).json.verdict).toMatch(/^Verified/);
  expect(await cutover.run('approve', 'new-only')).toMatchObject(refusal(/read-new comes before new-only/));
}

/** A writer that is behind fails the gate, and is named. */
async function addLaggingWriter(): Promise<void> {
  const where = `WHERE name = '${cutover.name}' AND writer = 'w'`;
  await keyspace.query(`UPDATE ${LEASE} SET label = 'app-7', phase = 'old-only', step = 'earlier' ${where}`);
  const status = await cutover.must('status');
  expect(status).toMatchObject({ awaitingApproval: false, writers: [{ label: 'app-7', behind: true }] });
  expect(gateOf(status, 'writers')).toMatchObject({ met: false, reason: 'app-7 is still in old-only' });
  expect(await cutover.run('approve', 'read-new')).toMatchObject(refusal(/gate writers is not met: app-7/));
  await keyspace.query(`DELETE FROM ${LEASE} ${where}`);
}

/** An approval verifies again, is refused for what it finds, and that is repaired (L2, L4). */
async function approveWithDifferences(): Promise<void> {
  await cutover.insertOld({ ...key(5), value: 5, unit: 'C' }, 'USING TTL 3600');
  const [written] = await keyspace.query(
    `SELECT WRITETIME(unit) AS time FROM ${cutover.old} WHERE array_id = ? AND year = 2024 AND month = 3 LIMIT 1`,
    [month.array_id],
  );
  const writer = await cutover.writer();
  await writer.update(key(5), { value: 55 });
  await cutover.deleteOld(key(0));
  // The same value at another time is no difference.
  await cutover.insertNew({ ...key(1), value: 1 });

  const refused = await cutover.run('approve', 'read-new');
  expect(refused).toMatchObject(
    refusal(/stays in dual-write: .*0 missing, 1 extra and 1 different rows; 2 were repaired/),
  );
  expect(await cutover.readNew(key(0))).toBeUndefined();
  const repaired = await cutover.readNew(key(5), 'value, unit, WRITETIME(unit) AS time, TTL(unit) AS ttl');
  expect(repaired).toMatchObject({ value: 55, unit: 'C', time: written?.time });
  expect(repaired?.ttl).toBeGreaterThan(0);
  expect(cutover.staged(/differences.*parquet$/)).not.toEqual([]);

  expect(await cutover.enter('read-new')).toMatchObject({ phase: 'read-new' });
  await cutover.host.until(() => writer.phase === 'read-new');
  expect(await writer.select(nameOnly)).toMatchObject([{ array_name: 'bare', sensor: null }]);
  await writer.close();
}

/** A soak that is not over refuses the approval, and makes a wait time out. */
async function approveDuringSoak(): Promise<void> {
  await cutover.host.says(/soak lasts until/);
  expect(await cutover.run('approve', 'new-only')).toMatchObject(refusal(/gate soak is not met: the soak lasts until/));
  expect(await cutover.run('wait', 'new-only', '--timeout', '0')).toMatchObject(refusal(/in time. The gate soak/));
}

/** With its history lost, it goes on from the stored phase, and does not backfill again. */
async function loseHistory(): Promise<void> {
  await cutover.host.kill('SIGTERM');
  rmSync(join(cli.folder, '.cassferry'), { recursive: true });
  cutover.writeJob({ soak: '1s' });
  await cutover.start().says(/read-new: /);
  expect(await cutover.enter('new-only')).toMatchObject({ phase: 'new-only' });
  expect(cutover.staged(/^[^/]+\/manifest\.json$/)).toHaveLength(1);
  expect(await cutover.run('rollback')).toMatchObject(refusal(/so it cannot be rolled back/));
}

/** An unexpected write or delete fails the gate until an operator confirms, and is never copied. */
async function changeOldTable(change: () => Promise<void>, reason: RegExp): Promise<void> {
  await cutover.must('wait', 'retired');
  await change();
  expect(await cutover.run('approve', 'retired', '--drop', cutover.old)).toMatchObject(refusal(/old table/));
  const waited = await cutover.run('wait', 'retired');
  expect(waited).toMatchObject(refusal(reason));
  expect(waited.json).toMatchObject({ status: 'running', phase: 'new-only', next: expect.stringContaining('confirm') });
  expect([await cutover.readNew(key(9)), await cutover.readNew(key(2))]).toEqual([undefined, { value: 2 }]);
  await cutover.must('confirm', 'new-only');
}

/** Only the exact --drop retires the old table, which is archived first. */
async function retireOldTable(): Promise<void> {
  await cutover.must('wait', 'retired');
  for (const drop of [[], ['--drop', cutover.new], ['--drop', cutover.oldName]])
    expect(await cutover.run('approve', 'retired', ...drop)).toMatchObject(refusal(/needs --drop/));
  expect(await cutover.tables()).toContain(cutover.old);

  await cutover.must('approve', 'retired', '--drop', cutover.old);
  const { code, json } = await cutover.host.ended;
  expect({ code, ...json }).toMatchObject({
    code: 0,
    status: 'completed',
    phase: 'retired',
    commands: [`nodetool -h 127.0.0.1 cleanup ${keyspace.name}`],
    next: expect.stringMatching(/snapshot .* holds its disk space/),
    tables: [{ read: 5, written: 5 }],
  });
  expect(await cutover.tables()).toEqual([cutover.new]);
  const { exports } = (await cli.run(['staging', 'ls', cutover.file, '--json'])).json;
  // Five readings are left in the old table, and the partition that has only a name.
  expect(exports).toMatchObject([
    { exportId: expect.stringMatching(/-archive$/), state: 'complete', tables: [{ rows: 6 }] },
    { exportId: expect.stringMatching(/-backfill$/) },
  ]);
}

/** Starting a finished cutover again leaves alone a table that has taken the old name. */
async function startAgain(): Promise<void> {
  await cutover.createOldTable();
  expect(await cutover.start().ended).toMatchObject({ code: 0 });
  expect(await cutover.tables()).toContain(cutover.old);
}

test('a cutover passes each gate only when it is met, from its first start to the drop of the old table', async () => {
  await backfillAndVerify();
  await addLaggingWriter();
  await approveWithDifferences();
  await approveDuringSoak();
  await loseHistory();
  await changeOldTable(() => cutover.insertOld({ ...key(9), value: 9 }), /has written to the old table/);
  await changeOldTable(() => cutover.deleteOld(key(2)), /has deleted from the old table/);
  await retireOldTable();
  await startAgain();
}, 900_000);
