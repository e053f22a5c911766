import { join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { TestKeyspace } from '../../support/cassandra/keyspace';
import { cliFolder } from '../../support/cli/command';
import { EMBEDDED, postgresJob } from '../../support/cli/jobs';
import { testDatabase } from '../../support/postgres/database';
import { uniqueName } from '../../support/stack';
import { until } from '../../support/until';

const [database, keyspace, cli] = [testDatabase(), new TestKeyspace(), cliFolder()];
const { connections, ...job } = postgresJob(database.url, [
  { name: 'shop-items', from: 'items', to: `${keyspace.name}.items` },
]);
const TIMEOUT_MS = 120_000;
/** Only some releases of the UI give it a label. */
const JSON_EDITOR = '[role=textbox][contenteditable=true]';
let browser: Browser;
let page: Page;
let form: { url: string; input: string };

beforeAll(async () => {
  cli.write('connections.yaml', { connections });
  const worker = cli.start(['worker', '--connections', 'connections.yaml', '--listen', '127.0.0.1:0'], EMBEDDED);
  await database.query('CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items SELECT generate_series(1, 1234)');
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  page = await browser.newPage({ viewport: { width: 1300, height: 1300 } });
  page.setDefaultTimeout(60_000);
  // The UI would also look for news on the internet.
  await page.route(
    (url) => url.hostname !== '127.0.0.1',
    (route) => route.abort(),
  );
  await worker.says(/Ready/);
  form = await formOf(job);
});
afterEach(() => screenshot(`end of ${expect.getState().currentTestName}`));
afterAll(() => browser?.close());

async function formOf(document: object): Promise<typeof form> {
  const ended = await cli.run(['plan', cli.write('job.yaml', document), '--workflow-input'], EMBEDDED);
  expect(ended).toMatchObject({ code: 0, stderr: expect.stringContaining('http://') });
  return { url: /http:\S+/.exec(ended.stderr)[0], input: ended.stdout };
}

/** The form of another job, whose table has this key in place of `from`. */
async function mistyped(key: string): Promise<typeof form> {
  const { url, input } = await formOf({ ...job, name: uniqueName('bad') });
  return { url, input: input.replace('"from"', () => JSON.stringify(key)) };
}

/** Keeps a picture, if SCREENSHOTS names a folder. */
async function screenshot(name: string): Promise<void> {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

/** Fills in the form, and opens the new workflow's page. */
async function start({ url, input }: typeof form): Promise<void> {
  // The form fills itself in from an earlier run, and would overwrite what was typed meanwhile.
  await page.goto(url, { waitUntil: 'networkidle' });
  await page.locator(JSON_EDITOR).fill(input);
  await page.getByRole('textbox', { name: 'Workflow ID' }).focus();
  await page.getByRole('button', { name: 'Start Workflow' }).click();
  await page.getByText('Workflow started successfully').first().waitFor();
  const form = new URL(url);
  await page.goto(new URL(encodeURIComponent(form.searchParams.get('workflowId')), form).href);
}

/** Opens the current details until they hold this text. The UI fetches them only when it loads. */
async function detailsWith(text: RegExp): Promise<string> {
  // A running job's timeline is drawn without a pause, which on a busy machine leaves no time for a click.
  const tab = await page.getByRole('tab', { name: 'User Metadata' }).getAttribute('href');
  await page.goto(new URL(tab, page.url()).href);
  const read = async (): Promise<string> => {
    await page.locator('iframe').first().waitFor();
    await page.waitForTimeout(2000);
    const frames = page.mainFrame().childFrames();
    const details = (await Promise.all(frames.map((frame) => frame.locator('body').innerText()))).join('\n');
    if (text.test(details)) return details;
    await page.reload();
    throw new Error(`They say: ${details}`);
  };
  return until(read, { what: `the details match ${text}`, timeoutMs: TIMEOUT_MS, retryErrors: true });
}

test('bad input fails the workflow with a message that says what to correct', async () => {
  await start(await mistyped('form'));
  expect(await detailsWith(/has failed/)).toMatch(/tables\[0\]\.form is not a setting\. Did you mean from\?/);
});

test("a user's punctuation is shown as it was typed", async () => {
  const key = `*a* <i>b</i> [c](d) --e 1/2 'f' "<u>*g*</u>" \`h\` $i$ &lt; !#%+,.:;=?@\\^_{|}~`;
  await start(await mistyped(key));
  expect(await detailsWith(/has failed/)).toContain(key);
});

test('migrate starts from the link that plan prints, and shows its counts', async () => {
  await start(form);
  expect(await detailsWith(/completed/)).toMatch(
    /Verified: the target matches.*shop-items: 1,234 read, 1,234 written/s,
  );
  await screenshot('completed');
  expect(await keyspace.query(`SELECT id FROM ${keyspace.name}.items`)).toHaveLength(1234);
  await page.getByRole('tab', { name: 'Timeline' }).click();
  await page
    .getByText(/shop-items, chunk 0/)
    .first()
    .waitFor();
  await screenshot('timeline');
  await page.getByRole('tab', { name: 'Queries' }).click();
  await page.getByText('The current stage, and the counts of each table').first().waitFor({ state: 'attached' });
});

test('a verification with differences says so beside its green Completed', async () => {
  const checked = { ...job, name: uniqueName('checked'), tables: [{ from: 'items', to: `${keyspace.name}.checked` }] };
  expect(await cli.run(['run', cli.write('checked.yaml', checked)], EMBEDDED)).toMatchObject({ code: 0 });
  await keyspace.query('DELETE FROM KS.checked WHERE id = 5');
  const { url, input } = await formOf(checked);
  await start({ url: url.replaceAll('migrate', 'verifyTables'), input });
  await page
    .getByText(/The target differs from the export: 1 missing row/)
    .first()
    .waitFor({ timeout: TIMEOUT_MS });
  await screenshot('differences');
  expect(await detailsWith(/completed/)).toMatch(/The target differs.* cassferry verify JOB --repair /);
});

test('a slow import under an ID of its own moves in the details, is paused there, and is cancelled by its name', async () => {
  const name = uniqueName('slow');
  const tables = [{ from: 'items', to: `${keyspace.name}.slow`, write: { rowsPerSecond: 2 } }];
  const { url, input } = await formOf({ ...job, name, tables });
  await start({ url: url.replace(/workflowId=[^&]*/, 'workflowId=by-hand'), input });
  const rowsIn = (details: string): number => Number(/(\d+) of 1,234 rows/.exec(details)[1]);
  const first = await detailsWith(/import, .*[1-9]\d* of 1,234 rows, \d+ rows\/s, limit 2\/s, .* left/);
  await screenshot('running');
  const later = await detailsWith(new RegExp(`, (?!${rowsIn(first)} )\\d+ of 1,234 rows`));
  expect(rowsIn(later)).toBeGreaterThan(rowsIn(first));
  expect(later).toContain(`${rowsIn(later)} written`);

  const tab = await page.getByRole('tab', { name: 'Pending Activities' }).getAttribute('href');
  await page.goto(new URL(tab, page.url()).href);
  await page.getByRole('button', { name: 'Pause', exact: true }).click();
  await page.getByTestId('confirm-modal-button').filter({ visible: true }).click();
  await detailsWith(/is paused.*1 task paused in Temporal/s);
  await screenshot('paused');
  expect((await cli.run(['status', name, '--json'], EMBEDDED)).json).toMatchObject({
    status: 'paused',
    workflowId: 'by-hand',
  });

  const { json } = await cli.run(['cancel', name, '--json'], EMBEDDED);
  const rows = await keyspace.query(`SELECT id FROM ${keyspace.name}.slow`);
  expect(json).toMatchObject({ status: 'cancelled', tables: [{ written: rows.length }] });
  expect(await detailsWith(/is cancelled/)).toContain(`${rows.length} written`);
}, 600_000);

test("a cutover's gate is approved with the input that its details give", async () => {
  await keyspace.query(`CREATE TABLE ${keyspace.name}.old (a int, b int, c int, PRIMARY KEY (a, b))`);
  await keyspace.query(`INSERT INTO ${keyspace.name}.old (a, b, c) VALUES (1, 2, 3)`);
  const cutover = {
    from: `${keyspace.name}.old`,
    to: `${keyspace.name}.rekeyed`,
    partitionKey: ['a', 'b'],
    writers: 0,
  };
  await start(await formOf({ name: 'rekey', staging: 'lake', target: 'ring', cutover }));
  const [approval] = /\{"phase".*\}/.exec(await detailsWith(/Approve it/));
  await screenshot('gates');

  await page.getByRole('button', { name: 'More Actions' }).click();
  await page.getByRole('menuitem', { name: /update/i }).click();
  // The page has a second one, for narrow screens.
  const dialog = page.getByTestId('update-confirmation-modal').filter({ visible: true });
  await dialog.getByRole('button', { name: 'Select an Update' }).click();
  const option = page.getByRole('option', { name: /^approve.*Checks the gates again/s });
  await option.hover();
  await screenshot('updates');
  await option.click();
  await dialog.locator(JSON_EDITOR).fill(approval);
  await screenshot('approval');
  await dialog.getByTestId('confirm-modal-button').click();
  await dialog.waitFor({ state: 'hidden' });
  await screenshot('approved');
  expect(await detailsWith(/Phase: read-new/)).toMatch(/soak is not met/);
  expect((await cli.run(['cutover', 'status', 'rekey', '--json'], EMBEDDED)).json).toMatchObject({ phase: 'read-new' });
}, 600_000);
