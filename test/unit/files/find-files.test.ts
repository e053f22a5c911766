import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findFiles } from '../../../activities/sources/files/find-files';
import { csvFolder } from '../../support/csv';
import { exportJob } from '../../support/export';

const { connections, write } = csvFolder();
const FILES = [
  'a.csv',
  'b.tsv',
  'b[1].csv',
  '.~a.csv',
  'out/_SUCCESS',
  'out/.p.crc',
  'out/p',
  'out/y=1/q.csv',
  'out/_tmp/r.csv',
];
for (const path of FILES) write(path, 'id\n1\n');

const find = async (from: string) =>
  (await findFiles(await connections.staging({ name: 'files', staging: 'source' }), from)).map(({ path }) => path);
const stage = (table) => exportJob(connections, { tables: [{ name: 't', ...table }] });

describe('finding files', () => {
  it.each([
    ['./a.csv', ['a.csv']],
    ['b[1].csv', ['b[1].csv']],
    ['*.csv', ['a.csv', 'b[1].csv']],
    ['?.{csv,tsv}', ['a.csv', 'b.tsv']],
    ['[!a].*', ['b.tsv']],
    ['**/*.csv', ['a.csv', 'b[1].csv', 'out/y=1/q.csv']],
    ['out', ['out/p', 'out/y=1/q.csv']],
    ['out/*', ['out/p']],
    ['out/_SUCCESS', ['out/_SUCCESS']],
    ['*/_tmp/*.csv', ['out/_tmp/r.csv']],
  ])('takes %s for %j', async (from, paths) => {
    expect(await find(from)).toEqual(paths);
  });

  it('suggests the nearest name where nothing matches', async () => {
    await expect(find('A.cvs')).rejects.toThrow(/no file in .* matches A\.cvs\. Did you mean a\.csv\?/);
  });

  it('never leaves the connection', async () => {
    const outside = join(connections.folder, 'outside.csv');
    writeFileSync(outside, 'id\n1\n');
    for (const from of ['../outside.csv', 'out/../../*.csv', outside])
      await expect(find(from)).rejects.toThrow(/leads outside/);
    symlinkSync(outside, join(connections.folder, 'in', '_link.csv'));
    await expect(stage({ from: '_link.csv' })).rejects.toThrow(/leads outside/);
  });

  it('refuses text and Parquet in one table, and a query', async () => {
    write('_mixed/a', 'id\n1\n');
    write('_mixed/b', 'PAR1');
    await expect(stage({ from: '_mixed' })).rejects.toThrow(/_mixed\/a is text and _mixed\/b is Parquet/);
    await expect(stage({ query: 'SELECT 1' })).rejects.toThrow(/files cannot run a `query`/);
  });
});
