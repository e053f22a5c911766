import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { EMBEDDED, postgresJob } from '../../../support/cli/jobs';
import { testDatabase } from '../../../support/postgres/database';

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const ROWS = 3000;

test('a job that is killed, continued and run again says what is true at each moment', async () => {
  await database.query(`CREATE TABLE items (id int PRIMARY KEY);
    INSERT INTO items SELECT generate_series(1, ${ROWS})`);
  const slowly = { read: { rowsPerSecond: 1000 }, write: { rowsPerSecond: 50 } };
  const job = postgresJob(database.url, [{ from: 'items', to: `${keyspace.name}.items`, ...slowly }]);
  const file = cli.write('job.yaml', job);
  const status = async () => (await cli.run(['status', job.name, '--json'])).json;

  const first = cli.start(['run', file]);
  await first.says(/^import {2}\d+% {2}[1-9]\d{2,} of 3,000 rows {2}\d+ rows\/s {2}limit 50\/s {2}.* left$/m);
  expect(first.stderr.match(/^export .*/gm).at(-1)).toMatch(/^export {2}100% {2}3,000 /);
  const before = await status();
  expect(before).toMatchObject({ hasWorker: true, step: { maxRowsPerSecond: 50 } });
  // From a folder that has no Temporal server, only staging can tell that the export is in use.
  const removal = await cli.run(['staging', 'rm', file, '--export', before.exportId, '--confirm', job.name], EMBEDDED);
  expect(removal).toMatchObject({ code: 1, stderr: expect.stringContaining('Nothing was removed') });
  await first.kill('SIGKILL');
  const killedAt = Date.now();

  const idle = await cli.run(['status', job.name]);
  expect(idle.stdout).toMatch(/^status +interrupted: it has no worker$/m);
  expect(idle.stdout).not.toMatch(/rows\/s| left/);
  expect((await status()).tables[0].written).toBeGreaterThanOrEqual(before.tables[0].written);

  const second = cli.start(['run', file]);
  await second.says(/^import/m);
  expect(second.stderr).toMatch(new RegExp(`Using export ${before.exportId}, which was started .* ago.*--fresh`));
  expect((await cli.run(['throttle', job.name, '0'])).code).toBe(0);
  const ended = await second.ended;
  expect(ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Verified: /) });
  const log = first.stderr + ended.stderr;
  const shown = log.match(/(?<=^import +\d+% +)[\d,]+/gm).map((rows) => Number(rows.replace(',', '')));
  expect(shown).toEqual([...shown].sort((a, b) => a - b));
  expect(shown.at(-1)).toBe(ROWS);
  expect(log).not.toMatch(/No worker/);

  const { timing, verdict } = (await cli.run(['report', file, '--json'])).json;
  expect(verdict).toMatch(/^Verified: /);
  expect(Date.parse(timing.import.startedAt)).toBeLessThan(killedAt);
  expect(timing.import).toMatchObject({ rows: ROWS, spentMs: { interrupted: expect.any(Number) } });

  await database.query('DELETE FROM items WHERE id <= 101');
  cli.write(file, { ...job, tables: [{ from: 'items', to: `${keyspace.name}.items` }] });
  const again = await cli.run(['run', file]);
  const [line] = again.stdout.split('\n');
  expect([again.code, line]).toEqual([0, expect.stringMatching(/^The target differs.* 101 extra rows/)]);
  const advised = await cli.run(/`cassferry (.*?)`/.exec(line)[1].split(' '));
  expect(advised.stdout).toMatch(/^Verified: .*101 rows were deleted/);
  expect(await keyspace.query(`SELECT id FROM ${keyspace.name}.items`)).toHaveLength(ROWS - 101);
}, 600_000);
