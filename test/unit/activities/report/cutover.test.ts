import { readFileSync } from 'node:fs';
import { cliFolder } from '../../../support/cli/command';

const cli = cliFolder();

test("a cutover's report is of its backfill and its newest verification, and needs only staging", async () => {
  const cutover = { from: 'k.old', to: 'k.new', partitionKey: ['a'] };
  cli.write('job.yaml', {
    name: 'move',
    connections: { lake: 'file:./staging' },
    staging: 'lake',
    target: 'ring',
    cutover,
  });
  const store = (path: string, record: object) => cli.write(`staging/move/${path}`, JSON.stringify(record));
  const verdict = (missing: number) => ({ name: 'old', counts: { missing }, passed: missing === 0, warnings: [] });
  for (const id of ['1-backfill', '2-check', '3-archive'])
    store(`${id}/_work/export.json`, { job: { tables: [cutover] }, tables: [{ name: 'old', entry: 0, to: 'k.new' }] });
  store('1-backfill/_verifications/1/old/result.json', verdict(4));
  store('2-check/_verifications/2/old/result.json', verdict(0));

  const [latest, chosen] = await Promise.all([
    cli.run(['report', 'job.yaml', '--json']),
    cli.run(['report', 'job.yaml', '--json', '--export', '1-backfill', '--out', 'first.html']),
  ]);
  expect(latest.json).toMatchObject({ exportId: '1-backfill', tables: [{ verified: true }] });
  expect(latest.json.notMeasured).toContainEqual(expect.stringMatching(/^Sizes in the source are missing: .*ring/));
  expect(chosen.json.tables).toMatchObject([{ verified: false, verify: { missing: 4 } }]);

  const rollback = {
    id: 'r',
    kind: 'rollback',
    from: 'dual-write',
    phase: 'old-only',
    empties: 'k.new',
    outcome: 'done',
  };
  const entry = { ...rollback, at: '2025-01-01T00:00:00.000Z', by: 'ann', reason: 'wrong <key>' };
  store('cutover.records/history/1.json', entry);
  const { json } = await cli.run(['report', 'job.yaml', '--json']);
  expect(json).toMatchObject({
    verdict: expect.stringMatching(/emptied the new table.*cutover status move/),
    history: [entry],
  });
  expect(json.tables[0].verified).toBeUndefined();
  expect(readFileSync(json.file, 'utf8')).toMatch(/rollback from dual-write.*ann.*wrong &#60;key&#62;/);
});

test('a report does not overwrite a file of another kind', async () => {
  cli.write('plain.yaml', {
    name: 'j',
    connections: { lake: 'file:./staging' },
    staging: 'lake',
    tables: [{ from: 't' }],
  });
  const ended = await cli.run(['report', 'plain.yaml', '--out', cli.write('items.csv', 'id\n1\n')]);
  expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('is not a report') });
});

test('a table with extra rows is not counted as verified', async () => {
  const table = { from: 't', to: 'k.t' };
  cli.write('extra.yaml', { name: 'x', connections: { lake: 'file:./staging' }, staging: 'lake', tables: [table] });
  const store = (path: string, record: object) => cli.write(`staging/x/1/${path}`, JSON.stringify(record));
  store('_work/export.json', { job: { tables: [table] }, tables: [{ name: 't', entry: 0, to: 'k.t' }] });
  store('_verifications/1/t/result.json', { name: 't', counts: { extra: 7 }, passed: true, warnings: [] });
  const { json } = await cli.run(['report', 'extra.yaml', '--json']);
  expect(json.tables).toMatchObject([{ verified: true, matches: false }]);
  expect(readFileSync(json.file, 'utf8')).toContain('<dt>Tables verified</dt><dd>0 of 1</dd>');
});
