import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMANDS } from '../../../../scripts/cli/commands';
import { BIN, cliFolder } from '../../../support/cli/command';
import { CHECKOUT } from '../../../support/paths';

const cli = cliFolder();
const OFFLINE = {
  env: { TEMPORAL_ADDRESS: undefined, TEMPORAL_PROFILE: undefined, TEMPORAL_CONFIG_FILE: join(cli.folder, 'none') },
};
const leaves = COMMANDS.flatMap((command) =>
  'commands' in command
    ? command.commands.map((leaf) => ({ ...leaf, name: `${command.name} ${leaf.name}` }))
    : [command],
);
cli.write('shared.yaml', { name: 'shared', source: 'db', staging: 'lake', tables: [{ from: 't' }] });
cli.write('cutover.yaml', { name: 'readings', cutover: {} });

test('help loads no package but the one that parses the command line', () => {
  const script = `process.on('exit', () => console.log(Object.keys(require.cache).join('\\n'))); require(process.argv[1])`;
  const printed = execFileSync(process.execPath, ['-e', script, '--', BIN, '--help'], { encoding: 'utf8' });
  expect(printed).toContain('Usage: cassferry');
  expect([...new Set(printed.match(/(?<=node_modules\/)[^/]+/g))]).toEqual(['commander']);
});

test.each(leaves.map(({ name }) => name))('%s has help with an example', async (name) => {
  const ended = await cli.run([...name.split(' '), '--help']);
  expect(ended).toMatchObject({ code: 0, stdout: expect.stringContaining(`Examples:\n  cassferry ${name}`) });
  expect(ended.stdout).toContain('--json');
});

test('docs/reference/commands.md names every command and flag', () => {
  const page = readFileSync(join(CHECKOUT, 'docs', 'reference', 'commands.md'), 'utf8');
  const terms = leaves.flatMap(({ name, options = [] }) => [name, ...options.map(({ long }) => long)]);
  expect(terms.filter((term) => !new RegExp(`\`${term}[ \`]`).test(page))).toEqual([]);
});

test.each([
  ['', 2, 'Name a command'],
  ['staging', 2, 'Name a command'],
  ['rnu job.yaml', 2, 'Did you mean run?'],
  ['run', 2, "Missing required argument 'job'. See `cassferry run --help`."],
  ['run shared.yaml --frsh', 2, 'Did you mean --fresh?'],
  ['run a.yaml b.yaml', 2, 'Too many arguments'],
  ['run absent.yaml', 2, 'absent.yaml does not exist'],
  ['run cutover.yaml', 2, 'cassferry cutover start'],
  ['import shared.yaml --export ../x', 2, 'an ID that `cassferry staging ls` shows'],
  ['throttle shared fast', 2, 'fast is not a number of rows per second'],
  ['worker', 2, '--connections'],
  ['worker --connections shared.yaml', 2, 'shared.yaml has no top-level `connections`'],
  ['worker --connections c.yaml --slots 0', 2, 'from 1 to 500'],
  ['staging ls shared.yaml', 2, 'Add --connections FILE'],
  ['status shared.yaml', 1, 'has no job named shared.'],
])('`cassferry %s --json` exits with %i, and prints one object', async (line, code, message) => {
  const ended = await cli.run([...line.split(' ').filter(Boolean), '--json'], OFFLINE);
  expect(ended).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(ended.json).toMatchObject({ status: 'failed', error: { message: expect.stringContaining(message) } });
  expect(existsSync(join(cli.folder, '.cassferry', 'temporal'))).toBe(false);
});

test('init writes a job that points to its schema, and never overwrites one', async () => {
  expect((await cli.run(['init', 'my shop.yaml', '--json'])).json).toMatchObject({ job: 'my-shop' });
  const [, schema] = /\$schema=(.*)/.exec(readFileSync(join(cli.folder, 'my shop.yaml'), 'utf8'));
  expect(JSON.parse(readFileSync(join(cli.folder, schema), 'utf8')).properties).toHaveProperty('tables');

  cli.write('job.yaml', 'mine');
  expect(await cli.run(['init'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('job.yaml exists already'),
  });
  expect(readFileSync(join(cli.folder, 'job.yaml'), 'utf8')).toBe('mine');
});
