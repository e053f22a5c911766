import { join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { cliFolder } from '../support/cli';
import { EMBEDDED, postgresJob } from '../support/cli-jobs';
import { testKeyspace } from '../support/keyspace';
import { testDatabase } from '../support/postgres';

const [database, keyspace, cli] = [testDatabase(), testKeyspace(), cliFolder()];
const { connections, ...job } = postgresJob(database.url, [{ from: 'items', to: `${keyspace.name}.items` }]);
const PATIENCE_MS = 120_000;
let browser: Browser;
let page: Page;
let form: { url: string; input: string };

beforeAll(async () => {
  cli.write('connections.yaml', { connections });
  const worker = cli.start(['worker', '--connections', 'connections.yaml', '--listen', '127.0.0.1:0'], EMBEDDED);
  await database.query('CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items SELECT generate_series(1, 1234)');
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  page = await browser.newPage({ viewport: { width: 1300, height: 900 } });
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

/** Keeps a picture, if SCREENSHOTS names a folder. */
async function screenshot(name: string): Promise<void> {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

/** Fills in the form, and opens the new workflow's page. */
async function start({ url, input }: typeof form): Promise<void> {
  // The form fills itself in from an earlier run, and would overwrite what was typed meanwhile.
  await page.goto(url, { waitUntil: 'networkidle' });
  await page.getByRole('textbox', { name: 'Data' }).fill(input);
  await page.getByRole('textbox', { name: 'Workflow ID' }).focus();
  await page.getByRole('button', { name: 'Start Workflow' }).click();
  await page.getByText('Workflow started successfully').first().waitFor();
  const form = new URL(url);
  await page.goto(new URL(encodeURIComponent(form.searchParams.get('workflowId')), form).href);
}

/** Opens the current details until they hold this text. The UI fetches them only when it loads. */
async function detailsWith(text: RegExp): Promise<string> {
  await page.getByRole('tab', { name: 'User Metadata' }).click();
  await page.waitForURL(/user-metadata/);
  for (const deadline = Date.now() + PATIENCE_MS; ; await page.reload()) {
    await page.locator('iframe').first().waitFor();
    await page.waitForTimeout(2000);
    const frames = page.mainFrame().childFrames();
    const details = (await Promise.all(frames.map((frame) => frame.locator('body').innerText()))).join('\n');
    if (text.test(details)) return details;
    if (Date.now() > deadline) throw new Error(`The details still say: ${details}`);
  }
}

test('bad input fails the workflow with a message that says what to correct', async () => {
  await start({ ...form, input: form.input.replace('"from"', '"form"') });
  expect(await detailsWith(/has failed/)).toMatch(/Did you mean from\?/);
});

test('migrate starts from the link that plan prints, and shows its counts', async () => {
  await start(form);
  expect(await detailsWith(/completed/)).toMatch(/verification passed.*items\s+1,234\s+1,234\s+0/s);
  await screenshot('completed');
  expect(await keyspace.query(`SELECT id FROM ${keyspace.name}.items`)).toHaveLength(1234);
  await page.getByRole('tab', { name: 'Timeline' }).click();
  await page
    .getByText(/items.*chunk/)
    .first()
    .waitFor();
});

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
  await page.getByTestId('update-button').click();
  const dialog = page.getByTestId('update-confirmation-modal');
  await dialog.locator('#update-select').click();
  await page.getByRole('option', { name: /^approve/ }).click();
  await dialog.locator('.cm-content').first().fill(approval);
  await screenshot('approval');
  await dialog.getByTestId('confirm-modal-button').click();
  expect(await cli.run(['cutover', 'wait', 'rekey', 'read-new'], EMBEDDED)).toMatchObject({ code: 0 });
  await dialog.getByText('Update Result').waitFor();
  await page.reload();
  expect(await detailsWith(/Phase: read-new/)).toMatch(/soak\s+no/);
}, 600_000);
