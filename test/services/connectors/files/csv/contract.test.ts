import { gzipSync } from 'node:zlib';
import { csvFolder } from '../../../../support/files/csv';
import { type ContractRow, sourceContract } from '../../../../support/source-contract';
import { stack, uniqueName } from '../../../../support/stack';

const bucket = new URL(stack.s3Url);
bucket.pathname = `${bucket.pathname.replace(/\/$/, '')}/${uniqueName('csv')}`;
const { connections } = csvFolder(() => ({ bucket: bucket.href }));

function csvOf(rows: readonly ContractRow[]): Buffer {
  const quoted = (label: string | null): string => (label === null ? '' : `"${label.replaceAll('"', '""')}"`);
  const lines = rows.map(({ id, label, amount, day }) => `${[id, quoted(label), amount, day].join()}\n`);
  return Buffer.from(`id,label,amount,day\n${lines.join('')}`);
}

async function put(staging: string, path: string, bytes: Buffer): Promise<void> {
  await (await connections.staging({ name: 'files', staging })).write(path, bytes);
}

sourceContract('a CSV file in a folder', {
  connection: () => `file:${connections.folder}/in`,
  async create(name, rows) {
    await put('source', `${name}.csv`, csvOf(rows));
    return { from: `${name}.csv` };
  },
  missing: (name) => ({ from: `${name}.csv` }),
});

sourceContract('a glob of plain and gzip CSV files on S3', {
  connection: () => bucket.href,
  async create(name, rows) {
    await put('bucket', `${name}/1.csv.gz`, gzipSync(csvOf(rows.slice(0, 100))));
    await put('bucket', `${name}/2 (copy).csv`, csvOf(rows.slice(100)));
    await put('bucket', `${name}/_SUCCESS`, Buffer.from('done'));
    return { from: `${name}/*` };
  },
  missing: (name) => ({ from: `${name}/*.csv` }),
});
