import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runDirectly } from '../../../../activities/context/direct-task';
import { findFiles } from '../../../../connectors/files/find-files';
import { csvFolder } from '../../../support/files/csv';
import { exportJob } from '../../../support/steps/export';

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

const find = async (from: string) => {
  const store = await connections.staging({ name: 'files', staging: 'source' });
  return (await runDirectly((task) => findFiles(store, from, task))).files.map(({ path }) => path);
};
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

  it('matches a glob of many stars without backtracking, and refuses an endless one', async () => {
    write(`_stars/${'a'.repeat(60)}`, 'id\n1\n');
    await expect(find(`_stars/${'*a'.repeat(30)}*b`)).rejects.toThrow(/no file in/);
    await expect(find(`_stars/${'{a,a*}'.repeat(60)}b`)).rejects.toThrow(/no file in/);
    expect(await find(`_stars/${'*a'.repeat(30)}`)).toHaveLength(1);
    await expect(find('['.repeat(900_000))).rejects.toThrow(/longer than the limit of 1024/);
  });

  it("skips Hadoop's folder markers, and says that a folder is still being written", async () => {
    write('_emr/y=1/a.csv', 'id\n1\n');
    write('_emr/y=1_$folder$', '');
    write('_emr/_temporary/0/b.csv', 'id\n2\n');
    expect(await find('_emr')).toEqual(['_emr/y=1/a.csv']);
    expect((await stage({ from: '_emr' })).table().warnings).toEqual([
      expect.stringMatching(/_temporary. is not read/),
    ]);
  });

  it.each([
    ['metadata/00001-ab.metadata.json', /_iceberg. is an Iceberg table \(it has metadata/, '_iceberg'],
    ['.hoodie/hoodie.properties', /is a Hudi table \(it has .hoodie/, '_hudi'],
    ['snapshot/snapshot-1', /is a Paimon table/, '_paimon'],
    ['_spark_metadata/0', /is the output of a Spark stream/, '_stream'],
  ])('refuses the files of a folder that has %s, unless one is named', async (marker, message, root) => {
    write(`${root}/${marker}`, '{}');
    write(`${root}/data/a.csv`, 'id\n1\n');
    for (const from of [root, `${root}/data`, `${root}/**/*.csv`]) await expect(find(from)).rejects.toThrow(message);
    expect((await stage({ from: `${root}/data/a.csv` })).table().warnings).toEqual([expect.stringMatching(message)]);
  });

  it('takes a folder named metadata for an ordinary one', async () => {
    write('_plain/metadata/a.csv', 'id\n1\n');
    write('_plain/data/a.csv', 'id\n1\n');
    expect(await find('_plain/data')).toEqual(['_plain/data/a.csv']);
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
