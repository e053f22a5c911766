import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { TestKeyspace } from '../support/cassandra/keyspace';
import { cliFolder } from '../support/cli/command';
import { allWritten, EMBEDDED, filesUnder, postgresJob } from '../support/cli/jobs';
import { CHECKOUT } from '../support/paths';
import { testDatabase } from '../support/postgres/database';

const INSTALL_MS = 900_000;
const [database, keyspace] = [testDatabase(), new TestKeyspace({ create: false })];

const USES = `
import { type JobResult, workflowIdOf } from 'cassferry';
import { createDualWriter } from 'cassferry/dual-write';

const status: JobResult['status'] = 'completed';
export function misuse(): void {
  // @ts-expect-error
  workflowIdOf('no such workflow', 'films');
  // @ts-expect-error
  createDualWriter({ keyspace: 'ts_data', name: 'readings' });
}
console.log(workflowIdOf('migrate', 'films'), status, typeof createDualWriter);
`;

async function run(cwd: string, program: string, ...words: string[]): Promise<string> {
  // `npm run` describes the checkout in variables, which a user's shell does not have.
  const variables = Object.entries(process.env).filter(([name]) => !/^npm_(?!config_registry)/.test(name));
  const running = promisify(execFile)(program, words, { cwd, env: Object.fromEntries(variables) });
  const { stdout } = await running.catch((error) => Promise.reject(new Error(`${error.message}${error.stdout}`)));
  return stdout;
}

/** Each gives what to name to `npm install`. The git URL has the last commit, and the tarball the working tree. */
const ORIGINS = {
  'npm pack': async (folder: string) => {
    await run(CHECKOUT, 'npm', 'pack', '--pack-destination', folder);
    return `./${readdirSync(folder).find((name) => name.endsWith('.tgz'))}`;
  },
  'a git URL': async () => `git+file://${CHECKOUT}#${(await run(CHECKOUT, 'git', 'rev-parse', 'HEAD')).trim()}`,
};

beforeAll(() =>
  database.query(`CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items SELECT generate_series(1, 50)`),
);

describe.each(Object.entries(ORIGINS))('installed from %s', (origin, specifierIn) => {
  const user = cliFolder();
  const installed = join(user.folder, 'node_modules', 'cassferry');

  beforeAll(async () => {
    user.write('package.json', '{ "private": true }');
    const specifier = await specifierIn(user.folder);
    await run(user.folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier);
  }, INSTALL_MS);

  it('migrates a table on the embedded Temporal server', async () => {
    const table = origin.replaceAll(' ', '_').toLowerCase();
    user.write('job.yaml', postgresJob(database.url, [{ from: 'items', to: `${keyspace.name}.${table}` }]));
    const script = join(user.folder, 'node_modules', '.bin', 'cassferry');
    const ended = await user.run(['run', 'job.yaml', '--json'], { ...EMBEDDED, script });
    expect(ended).toMatchObject({ code: 0 });
    expect(ended.json.tables).toMatchObject([{ ...allWritten('items', 50), verify: { missing: 0 } }]);
    expect(await keyspace.rows(table)).toHaveLength(50);
    expect(await run(user.folder, script, '--version')).toMatch(/^\d+\.\d+\.\d+/);
  });

  it('is imported with its types from ESM and CommonJS', async () => {
    const sources = [user.write('uses.mts', USES), user.write('uses.cts', USES)];
    const tsc = join(CHECKOUT, 'node_modules', '.bin', 'tsc');
    // The Temporal SDK's own declarations need --skipLibCheck.
    await run(user.folder, tsc, '--strict', '--skipLibCheck', '--module', 'node16', '--types', 'node', ...sources);
    for (const compiled of ['uses.mjs', 'uses.cjs'])
      expect(await run(user.folder, process.execPath, compiled)).toBe('migrate/films completed function\n');
  });

  it('holds no code for development, and no path of where it was built', () => {
    expect(readdirSync(installed).filter((name) => name !== 'node_modules')).toEqual([
      'LICENSE',
      'README.md',
      'dist',
      'package.json',
    ]);
    const scripts = readdirSync(join(installed, 'dist', 'scripts'));
    expect(scripts).toEqual(['cassferry.d.ts', 'cassferry.js', 'cli']);
    const text = (path: string): string => readFileSync(join(installed, 'dist', path), 'utf8');
    expect(filesUnder(join(installed, 'dist'), /\.\w+$/).filter((path) => text(path).includes(CHECKOUT))).toEqual([]);
    const sourceMap = Buffer.from(text('workflow-bundle.js').split(';base64,').at(-1), 'base64').toString();
    expect(JSON.parse(sourceMap).sources.filter((path) => /^(\/|\.\.)/.test(path))).toEqual([]);
    expect(sourceMap.includes(CHECKOUT)).toBe(false);
  });
});
