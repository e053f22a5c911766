import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { download } from '../../../../connectors/host/downloads';
import { quoteText } from '../../../../model/text/names';
import { reportToStderr, withProgress } from '../../setup/progress';
import { type DataSet, labelOf, rowsSql } from './data-sets';
import { duckRows } from './duck';

export type Format = 'csv' | 'parquet';

const WRITE_OPTIONS: Record<Format, string> = {
  csv: `FORMAT csv, HEADER, TIMESTAMPFORMAT '%Y-%m-%d %H:%M:%S+0000'`,
  parquet: 'FORMAT parquet, COMPRESSION snappy, ROW_GROUP_SIZE 65536',
};

/** A file in the user's cache, which is made again whenever its recipe changes. */
export async function cachedFile(
  name: string,
  recipe: string,
  make: (file: string) => Promise<unknown>,
): Promise<string> {
  const version = createHash('sha256').update(recipe).digest('hex').slice(0, 8);
  const folder = await download(join('bench', `${name}-${version}`), (target) =>
    withProgress(reportToStderr, `making ${name}`, () => make(join(target, name))),
  );
  return join(folder, name);
}

export function dataFile(set: DataSet, format: Format): Promise<string> {
  const copy = (file: string): string => `COPY (${rowsSql(set)}) TO ${quoteText(file)} (${WRITE_OPTIONS[format]})`;
  return cachedFile(`${labelOf(set)}.${format}`, copy(''), (file) => duckRows(copy(file)));
}

/** The count of a relation's rows and the sum of their hashes, which no order of the rows changes. */
export async function fingerprintOf(set: DataSet, relation: string): Promise<string> {
  return String((await duckRows(fingerprintSql(set, relation)))[0]?.[0]);
}

export async function expectedFingerprint(set: DataSet): Promise<string> {
  const relation = `(${rowsSql(set)})`;
  const file = await cachedFile(`${labelOf(set)}.fingerprint`, fingerprintSql(set, relation), async (target) =>
    writeFileSync(target, await fingerprintOf(set, relation)),
  );
  return readFileSync(file, 'utf8');
}

/** The set's columns in one form, whichever types a writer chose for them. */
export function comparableColumns({ columns }: DataSet): string[] {
  return columns.map(({ name, type }) => {
    if (type === 'timestamp') return `epoch_ms("${name}"::TIMESTAMPTZ)`;
    return `"${name}"::${type === 'text' ? 'VARCHAR' : 'DOUBLE'}`;
  });
}

function fingerprintSql(set: DataSet, relation: string): string {
  return `SELECT count(*) || ' rows with the hash ' || sum(hash(${comparableColumns(set).join(', ')})) FROM ${relation}`;
}
