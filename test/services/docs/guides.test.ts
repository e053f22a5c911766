import { execFile } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { BIN, cliFolder } from '../../support/cli/command';
import { EMBEDDED } from '../../support/cli/jobs';
import { testSchema } from '../../support/oracle/schema';
import { CHECKOUT } from '../../support/paths';
import { stack } from '../../support/stack';

const GUIDES = join(CHECKOUT, 'docs', 'guides');
const END_OF_BLOCK = '-- end of block --';
const oracle = testSchema(stack.oracleUrl);

/** A guide's code blocks. The stack is shared, so the names that begin with `guide` get other letters. */
function blocksOf(guide: string): { language: string; text: string }[] {
  const letters = Array.from('guide', () => String.fromCharCode(97 + randomInt(26))).join('');
  const page = readFileSync(join(GUIDES, guide), 'utf8').replace(/\bguide(?=[_-])/g, letters);
  return [...page.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, text]) => ({ language, text }));
}

/** What "Before you start" leaves in the folder and the shell. */
function setUp(folder: string): NodeJS.ProcessEnv {
  const programs = join(folder, 'node_modules', '.bin');
  mkdirSync(programs, { recursive: true });
  symlinkSync(BIN, join(programs, 'cassferry'));
  symlinkSync(CHECKOUT, join(folder, 'node_modules', 'cassferry'));
  symlinkSync(join(CHECKOUT, 'node_modules', 'cassandra-driver'), join(folder, 'node_modules', 'cassandra-driver'));
  const PATH = [programs, dirname(stack.cqlsh), process.env.PATH].join(delimiter);
  return { ...process.env, PATH, CQLSH_PORT: new URL(stack.cassandraUrl).port };
}

/** Runs the blocks in one shell, which stops at the first failure, and gives what each printed. */
function runInShell(scripts: string[], cwd: string, env: NodeJS.ProcessEnv): Promise<string[]> {
  const start = `set -eo pipefail; exec 2>&1; trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\n`;
  const script = start + scripts.join(`echo '${END_OF_BLOCK}'\n`);
  return new Promise((resolve, reject) =>
    execFile('bash', ['-c', script], { cwd, env, timeout: 280_000 }, (error, output) =>
      error ? reject(new Error(`A command failed:\n${output}`)) : resolve(output.split(END_OF_BLOCK)),
    ),
  );
}

/** The expected lines that the output does not have in this order. `…` is any text, and spaces are not counted. */
function missingLines(expected: string, output: string): string[] {
  const linesOf = (text: string): string[] => text.split('\n').map((line) => line.trim().replace(/ +/g, ' '));
  let rest = linesOf(output);
  return linesOf(expected).filter((line) => {
    if (line === '' || line === '…') return false;
    const pattern = new RegExp(`^${line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*')}$`);
    const index = rest.findIndex((printed) => pattern.test(printed));
    rest = rest.slice(index + 1);
    return index < 0;
  });
}

describe.each(readdirSync(GUIDES).filter((name) => name !== 'README.md'))('%s', (guide) => {
  const user = cliFolder();

  test('its commands succeed, and print what it shows', async () => {
    const commands: { script: string; expected: string }[] = [];
    for (const { language, text } of blocksOf(guide)) {
      if (language === 'sh') commands.push({ script: text, expected: '' });
      else if (language === 'text') commands.at(-1).expected += text;
      else if (language === 'sql') for (const sql of text.split(';\n').filter(Boolean)) await oracle.run(sql);
      else user.write(/^\S+ (\S+)/.exec(text)[1], text);
    }
    // Its worker polls the shared task queue, where it would take the jobs of other tests.
    const env = { ...setUp(user.folder), ...(guide === 'production.md' && EMBEDDED.env) };
    const scripts = commands.map(({ script }) => script);
    const outputs = await runInShell(scripts, user.folder, env);

    expect(commands.at(-1).expected).not.toBe('');
    const mismatches = commands
      .map(({ script, expected }, index) => ({
        script,
        missing: missingLines(expected, outputs[index]),
        output: outputs[index],
      }))
      .filter(({ missing }) => missing.length > 0);
    expect(mismatches).toEqual([]);
  });
});
