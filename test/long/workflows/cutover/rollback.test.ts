/** The ways out of a cutover, and the ways in that are refused. */
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { CliCutover, gateOf, refusal } from '../../../support/cutover/cli-cutover';
import { newMonth, rowKey } from '../../../support/cutover/readings';

const cli = cliFolder();
const keyspace = new TestKeyspace();
const ROWS = 300;

/** Starts a cutover whose import is too slow to end by itself, and returns once that has begun. */
async function stuckInImport(cutover: CliCutover, month = newMonth()): Promise<void> {
  await cutover.createOldTable();
  for (let minute = 0; minute < ROWS; minute++)
    await cutover.insertOld({ ...rowKey(month, 's1', 0, minute), value: 1 });
  cutover.writeJob({ write: { rowsPerSecond: 1 } });
  await cutover.start().says(/^import /m);
}

const countOf = async (table: string): Promise<number> => (await keyspace.query(`SELECT sensor FROM ${table}`)).length;

test('the backfill never overwrites a later write (L1), and a row that cannot be repaired fails the gate', async () => {
  const [cutover, month] = [new CliCutover(cli, keyspace), newMonth()];
  const [one, two, three] = [100, 150, 200].map((minute) => rowKey(month, 's1', 0, minute));
  if (!one || !two || !three) throw new Error('Three keys are needed.');
  await stuckInImport(cutover, month);
  for (const key of [one, two, three]) expect(await cutover.readNew(key)).toBeUndefined();
  await cutover.insertNew({ ...one, value: -1 }, `USING TIMESTAMP ${(Date.now() - 7 * 86_400_000) * 1000}`);
  const writer = await cutover.writer();
  await writer.update(two, { value: 2 });
  await writer.delete(three);
  await writer.close();
  expect(await cli.run(['throttle', cutover.name, '0'])).toMatchObject({ code: 0 });

  await cutover.must('wait', 'read-new');
  expect(await Promise.all([one, two, three].map((key) => cutover.readNew(key)))).toEqual([
    { value: 1 },
    { value: 2 },
    undefined,
  ]);
  expect(cutover.staged(/differences/)).toEqual([]);

  const tomorrow = (Date.now() + 86_400_000) * 1000;
  await cutover.insertNew({ ...one, value: 9 }, `USING TIMESTAMP ${tomorrow}`);
  expect(await cutover.run('approve', 'read-new')).toMatchObject(refusal(/1 different rows/));
  await cutover.host.says(/The next retry is at/);
  const status = await cutover.must('status');
  expect(status).toMatchObject({ status: 'running', phase: 'dual-write', awaitingApproval: false });
  expect(gateOf(status, 'verification')).toMatchObject({ met: false, reason: expect.stringMatching(/newer write/) });
  expect(await cutover.run('approve', 'read-new')).toMatchObject(refusal(/gate verification is not met/));

  await cutover.insertOld({ ...one, value: 9 });
  await cutover.must('wait', 'read-new');
  await cutover.cancel();
}, 900_000);

test('a rollback stops the backfill and empties the new table, and only a cancellation then frees the old one', async () => {
  const [cutover, month] = [new CliCutover(cli, keyspace), newMonth()];
  await stuckInImport(cutover, month);
  const writer = await cutover.writer();
  await writer.insert({ ...rowKey(month, 's2', 0), value: 2 });
  expect(await countOf(cutover.new)).toBeGreaterThan(0);

  expect(await cutover.must('rollback')).toMatchObject({ phase: 'old-only' });
  expect(await cutover.must('wait', 'dual-write')).toMatchObject({ phase: 'old-only', awaitingApproval: true });
  expect(await countOf(cutover.new)).toBe(0);
  expect(await cutover.run('rollback')).toMatchObject(refusal(/first phase/));

  const rival = new CliCutover(cli, keyspace);
  rival.writeJob({ from: cutover.old } as object);
  expect(await rival.start().ended).toMatchObject(refusal(/is locked by the cutover/));

  await cutover.cancel();
  await writer.delete(rowKey(month, 's2', 0));
  expect(
    await keyspace.query(`SELECT * FROM ${keyspace.name}.cassferry_locks WHERE table_name = ?`, [cutover.old]),
  ).toEqual([]);

  cutover.writeJob({});
  await cutover.start().says(/Approve it: .* dual-write/);
  await cutover.enter('dual-write');
  await cutover.enter('read-new');
  expect(await countOf(cutover.new)).toBe(ROWS);

  await cutover.cancel();
  await writer.insert({ ...rowKey(month, 's3', 0), value: 3 });
  expect(await writer.select({ ...month, sensor: 's3' })).toMatchObject([{ value: 3 }]);
  expect([writer.phase, await countOf(cutover.old), await countOf(cutover.new)]).toEqual([
    'read-new',
    ROWS + 1,
    ROWS + 1,
  ]);
  expect(await cutover.must('status')).toMatchObject({
    status: 'cancelled',
    phase: 'read-new',
    awaitingApproval: false,
  });
  expect(await cutover.run('rollback')).toMatchObject(refusal(/not running/));
}, 900_000);

test('a key that would lose rows stops the cutover before anything is created (L3)', async () => {
  const cutover = new CliCutover(cli, keyspace);
  await cutover.createOldTable('(a int, b int, c text, PRIMARY KEY (a, b))');
  for (const values of ["1, 1, 'x'", "1, 2, 'x'", '1, 3, null'])
    await keyspace.query(`INSERT INTO ${cutover.old} (a, b, c) VALUES (${values})`);
  cutover.writeJob({ derive: undefined, drop: undefined, partitionKey: ['a'], clusteringKey: ['c'] });

  const ended = await cutover.start().ended;
  expect(ended).toMatchObject(refusal(/1 row would collide.*1 row would have a null key/));
  expect(ended).toMatchObject(refusal(/collision at +a=1, c=x\n +null key in +a=1, b=3/));
  expect(await cutover.tables()).toEqual([cutover.old]);
  expect(await cutover.run('wait', 'read-new', '--timeout', '1s')).toMatchObject(
    refusal(/ended before it reached read-new/),
  );
});
