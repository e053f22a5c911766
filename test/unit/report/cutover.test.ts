import { cliFolder } from '../../support/cli';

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
