import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JobError } from '../../../../model/errors/errors';
import { parseTablesJob, readJobFile } from '../../../../scripts/cli/job-file/job-file';
import { jobTemplate } from '../../../../scripts/cli/job-file/template';
import { cliFolder } from '../../../support/cli/command';
import { EXAMPLES } from '../../../support/paths';

const { folder, write, run } = cliFolder();
const load = (text: string, request = {}) =>
  readJobFile(join(folder, write('job.yaml', text)), request, parseTablesJob);
const withTable = (settings: string): string => `name: j\ntables:\n  - from: t\n    ${settings}\n`;

async function refusal(loading: Promise<unknown>): Promise<string> {
  const error = await loading.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(JobError);
  return error.message.replaceAll(`${folder}/`, '');
}

test.each([
  ['9007199254740993', '9007199254740993'],
  ['-9223372036854775808', '-9223372036854775808'],
  ['0.1234567890123456789', '0.1234567890123456789'],
  ['1e30', '1e30'],
  ['1e-400', '1e-400'],
  ['9007199254740991', 9007199254740991],
  ['-1.50', -1.5],
  ['2024-03-01', '2024-03-01'],
])('the bound %s keeps its value, in YAML and in JSON', async (written, value) => {
  const yaml = await load(withTable(`split: {lowerBound: ${written}, upperBound: ${written}}`));
  expect(yaml.job.tables[0].split).toEqual({ lowerBound: value, upperBound: value });
  if (written.includes('-03-')) return;
  const json = await load(
    `{\n\t"name": "j",\n\t"tables": [{"from": "t", "split": {"lowerBound": ${written}, "upperBound": ${written}}}]\n}`,
  );
  expect(json.document).toEqual(yaml.document);
});

test('a write time keeps every microsecond', async () => {
  const { document } = await load(withTable('write: {timestamp: 9007199254740993}'));
  expect(JSON.stringify(document)).toContain('"timestamp":"9007199254740993"');
});

test('csv.null is a key, and it and a password are text whatever they look like', async () => {
  const { job, configs } = await load(
    `${withTable('csv: {null: NULL}')}connections:\n  db: {url: "postgres://h/d", password: 00123}`,
  );
  expect(job.tables[0].csv).toEqual({ null: 'NULL' });
  expect(configs.get('db')).toMatchObject({ password: '00123' });
});

test("the workflow's argument has the flags and no connections", async () => {
  const text = `${withTable('')}$schema: x\noptions: {verify: false, fresh: false}\nconnections: {lake: "file:./s"}`;
  const { document, configs } = await load(text, { options: { fresh: true, verify: undefined } });
  expect(document).toEqual({ name: 'j', tables: [{ from: 't' }], options: { verify: false, fresh: true } });
  expect(configs.get('lake')).toMatchObject({ folder: join(folder, 's') });
});

test('--connections replaces the connections, with paths relative to its own file', async () => {
  const connections = join(folder, write('elsewhere/c.yaml', { connections: { lake: 'file:./s' } }));
  const { configs } = await load(`${withTable('')}connections: {other: "file:."}`, { connections });
  expect(configs.names).toEqual(['lake']);
  expect(configs.get('lake')).toMatchObject({ folder: join(folder, 'elsewhere', 's') });
});

test.each([
  [withTable('partitonKey: [a]'), 'job.yaml:4: tables[0].partitonKey is not a setting. Did you mean partitionKey?'],
  [withTable('split:\n      rows: many'), 'job.yaml:5: tables[0].split.rows: expected number'],
  ['tables: [{from: t}]', 'job.yaml: name is missing'],
  ['name: a\nname: b', 'job.yaml:2:1: this key appears twice'],
  ['name: a\ntables:\n\t- from: t', 'job.yaml:3:1: a tab'],
  ['name: a\ntables:\n  - from: *.csv', 'job.yaml:3:11: a value that starts with *'],
  ['name: a\ncutover: {}', 'cassferry cutover start'],
  [`${withTable('')}connections: [a]`, 'job.yaml:5: connections must be a mapping'],
  ['a: &a [*a]', 'aliases that contain themselves'],
  ['', 'holds no settings'],
  ['- a', 'holds no settings'],
])('%j is refused', async (text, message) => {
  expect(await refusal(load(text))).toContain(message);
});

test('a file that is absent, too large or not UTF-8 is refused', async () => {
  const read = (name: string) => refusal(readJobFile(join(folder, name), {}, parseTablesJob));
  writeFileSync(join(folder, 'latin.yaml'), Buffer.from("filter: city = 'Kraków'", 'latin1'));
  expect(await read('latin.yaml')).toContain('not UTF-8');
  expect(await read('absent.yaml')).toContain('absent.yaml does not exist');
  expect(await read(write('big.yaml', '#'.repeat(2 << 20)))).toContain('limit of 1 MiB');
});

test.each(['*hunter2', '!hunter2 x', '"hunter2\\q"', '|hunter2', 'a: hunter2: b', '[hunter2', '@hunter2'])(
  'a syntax error at the password %s does not repeat it',
  async (password) => {
    expect(await refusal(load(`connections:\n  db:\n    password: ${password}\n`))).not.toContain('hunter2');
  },
);

test.each([
  '{db: {url: "postgres://h/d", password: ab,hunter2}}',
  '{db: {url: "postgres://h/d", password: ab, hunter2, user: me}}',
  '{db: {url: "postgres://h/d", password: ab,hunter2: x}}',
  '{db: {url: "postgres://h/d", password:hunter2}}',
  '{db: {url: "oracle://h/s", wallet: {location: w, password: ab,hunter2}}}',
  '{db: {url: postgres://me:ab,hunter2@h/d}}',
  '{other: postgres://me:ab,hunter2@h/d}',
])('a password that is cut in two is not repeated: %s', async (connections) => {
  const reading = load(`${withTable('')}connections: ${connections}`).then(({ configs }) =>
    configs.forRole('source', 'db'),
  );
  expect(await refusal(reading)).toMatch(/^(?!.*hunter2).*quotes/s);
});

test.each([
  ['a long key', withTable(`? ${'k'.repeat(900_000)}\n    : 1`), /tables.0..k+….*is not a setting/],
  ['a long name with spaces', withTable(`to: ${'a b '.repeat(200_000)}`), /^job.yaml: a b.*….*Write /s],
  ['many keys', withTable(Array.from({ length: 45_000 }, (_, index) => `k${index}: 1`).join('\n    ')), /k9 is not/],
  ['many aliases', `a: &a 1\nb: [${'*a,'.repeat(100_000)}]`, /more than 10000 aliases/],
  ['deep nesting', `a: ${'['.repeat(100_000)}`, /not valid YAML|is missing/],
])('the refusal of %s is short, and keeps its remedy', async (_, text, pattern) => {
  const { code, json, stderr } = await run(['plan', write('job.yaml', text), '--json']);
  expect([code, json.error.message]).toEqual([2, expect.stringMatching(pattern)]);
  expect(stderr.length).toBeLessThan(6100);
});

test("init's file is a job, and so it is with its settings uncommented", async () => {
  const text = jobTemplate('007', 'schema.json');
  expect((await load(text)).job).toMatchObject({ name: '007', tables: [{ from: 'public.*' }] });
  const { job } = await load(text.replace(/^( *)# (?=- | {2}|defaults:)/gm, '$1'));
  expect(job.tables[1]).toMatchObject({ partitionKey: ['customer_id', 'year'], maxRejects: 100 });
});

test('the examples are jobs', async () => {
  const names = readdirSync(EXAMPLES).filter((name) => /^(?!cutover).*\.yaml$/.test(name));
  expect(names).toContain('shop.yaml');
  for (const name of names) {
    const { job, configs } = await readJobFile(join(EXAMPLES, name), {}, parseTablesJob);
    expect(configs.names).toEqual(expect.arrayContaining([job.source, job.staging]));
  }
});
