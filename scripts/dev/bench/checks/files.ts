import { runProgram } from '../../../../connectors/host/programs';
import { RefusedError } from '../../../../model/errors/errors';
import { quoteText } from '../../../../model/text/names';
import { expectedFingerprint, fingerprintOf } from '../data/cache';
import type { DataSet } from '../data/data-sets';

const COUNT_ROWS = `
import glob, os, sys, pyarrow.parquet as pq
files = glob.glob(os.path.join(glob.escape(sys.argv[1]), '*.parquet'))
print(sum(pq.ParquetFile(name).metadata.num_rows for name in files))`;

/** pyarrow counts the rows, and a DuckDB apart from the contender's hashes every value. */
export async function checkParquet(set: DataSet, folder: string, python: string): Promise<void> {
  const [counted] = await Promise.all([
    runProgram(python, ['-c', COUNT_ROWS, folder]),
    checkValues(set, `read_parquet(${quoteText(`${folder}/*.parquet`)})`),
  ]);
  if (Number(counted) !== set.rows) throw new RefusedError(`pyarrow counts ${Number(counted)} rows of ${set.rows}.`);
}

export function checkCsv(set: DataSet, folder: string): Promise<void> {
  return checkValues(set, `read_csv(${quoteText(`${folder}/*.csv`)}, header = true, all_varchar = true)`);
}

async function checkValues(set: DataSet, relation: string): Promise<void> {
  const [found, expected] = [await fingerprintOf(set, relation), await expectedFingerprint(set)];
  if (found !== expected) throw new RefusedError(`The files hold ${found}, and should hold ${expected}.`);
}
