import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { CliCutover, refusal } from '../../../support/cutover/cli-cutover';
import { newMonth, rowKey } from '../../../support/cutover/readings';
import { until } from '../../../support/until';

const cli = cliFolder();
const keyspace = new TestKeyspace();
const FAILING_NODETOOL = ['sh', '-c', 'echo "cannot log in with $2" >&2; exit 3', 'nodetool', '-pw', 'jmx-secret'];

test('a write during the archive invalidates the approval, and a failed cleanup leaves the workflow alive', async () => {
  const [cutover, month] = [new CliCutover(cli, keyspace), newMonth()];
  await cutover.createOldTable();
  for (const hour of [0, 1, 2, 3, 4, 5]) await cutover.insertOld({ ...rowKey(month, 's1', hour), value: hour });
  cutover.writeJob({}, { nodetool: FAILING_NODETOOL });
  cutover.start();
  await cutover.enter('read-new');
  await cutover.enter('new-only');
  await cutover.must('wait', 'retired');

  // A delete of a row that is not there shows in no scan, and only in the node's count.
  const soakEnd = async () => Date.parse((await cutover.must('status')).soakEndsAt);
  const firstEnd = await soakEnd();
  expect(firstEnd).toBeLessThanOrEqual(Date.now());
  await cutover.deleteOld(rowKey(month, 'absent', 0));
  await until(async () => (await soakEnd()) > firstEnd);
  await cutover.must('wait', 'retired');

  // The archive then takes long enough for a write to come behind the approval.
  await cli.run(['throttle', cutover.name, '1']);
  await cutover.must('approve', 'retired', '--drop', cutover.old);
  await cutover.insertOld({ ...rowKey(month, 'late', 0), value: 7 });
  await cli.run(['throttle', cutover.name, '0']);
  expect(await cutover.run('wait', 'retired')).toMatchObject(
    refusal(/has written to the old table.*confirm .* retired/),
  );
  expect(await cutover.run('approve', 'retired', '--drop', cutover.old)).toMatchObject(refusal(/old-table-unchanged/));
  expect(await keyspace.query(`SELECT * FROM ${cutover.old}`)).toHaveLength(7);

  await cutover.must('confirm', 'retired');
  await cutover.enter('retired');
  await cutover.host.says(/Cleanup of 127.0.0.1 failed: it ended with code 3 and printed "cannot log in with \*\*\*"/);
  expect(await cutover.must('status')).toMatchObject({ status: 'running', phase: 'retired' });
  expect(await cutover.tables()).toEqual([cutover.new]);

  await cutover.host.kill('SIGTERM');
  cutover.writeJob({});
  const { code, json } = await cutover.start().ended;
  expect({ code, commands: json.commands }).toEqual({ code: 0, commands: [expect.stringContaining(' cleanup ')] });
  const [latest] = (await cli.run(['staging', 'ls', cutover.file, '--json'])).json.exports;
  expect(latest).toMatchObject({ location: json.archive, tables: [{ rows: 7 }] });
}, 900_000);
