import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from '../../../model/text/names';
import { stack } from '../stack';
import { exportJob, testConnections } from '../steps/export';

/** A folder of source files, named `source` among the connections, and ways to write Parquet into it. */
export function parquetFolder(others: () => Record<string, unknown> = () => ({})) {
  const connections = testConnections(() => ({ source: 'file:./files', ...others() }));
  const pathOf = (name: string): string => {
    const path = join(connections.folder, 'files', name);
    mkdirSync(dirname(path), { recursive: true });
    return path;
  };
  return {
    connections,
    pathOf,
    async byDuckDb(name: string, select: string, options = ''): Promise<void> {
      const instance = await DuckDBInstance.create();
      const connection = await instance.connect();
      await connection.run(
        `COPY (${select}) TO ${quoteText(pathOf(name))} (FORMAT parquet${options && `, ${options}`})`,
      );
      connection.closeSync();
      instance.closeSync();
    },
    /** Runs Python in the folder, with pyarrow as `pa` and `write(name, columns, **options)`. */
    byPyarrow(script: string): void {
      const prelude = `import os, datetime as dt, pyarrow as pa, pyarrow.parquet as pq
from decimal import Decimal as D
def write(name, columns, **options):
    os.makedirs(os.path.dirname(name) or '.', exist_ok=True)
    pq.write_table(pa.table(columns), name, **options)
`;
      execFileSync(stack.python, ['-c', prelude + script], { cwd: dirname(pathOf('x')) });
    },
    stage: (...tables: Record<string, unknown>[]) => exportJob(connections, { tables }),
  };
}

export const cqlTypesOf = (table) => Object.fromEntries(table.columns.map(({ name, cqlType }) => [name, cqlType]));

/** The message of what a promise rejects with. */
export const failureOf = (work: Promise<unknown>): Promise<string> =>
  work.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => `${error.name}: ${error.message}`,
  );
