import { join } from 'node:path';
import { checkParquet } from '../checks/files';
import { fileSource, timeExport } from '../contenders/cassferry';
import { spark } from '../contenders/spark';
import { dataFile, expectedFingerprint } from '../data/cache';
import type { DataSet } from '../data/data-sets';
import { type Figures, timed } from '../measure/timed';
import type { Bench } from '../services/bench';
import type { Comparison, Contender } from './leg';

const SPARK_TASKS = 2;

export function postgresLeg(set: DataSet): Comparison {
  return {
    name: 'postgres',
    set,
    goal: { must: 2.5, aim: 5 },
    generate: () => generateCsv(set),
    subject: {
      name: 'cassferry',
      async run(bench) {
        const { table } = await bench.postgres.loaded(set);
        return timeExport(bench, set, { url: bench.variable('POSTGRES_URL'), from: table });
      },
    },
    peers: [
      {
        name: 'spark',
        async run(bench) {
          const { table, pages } = await bench.postgres.loaded(set);
          // Ranges of pages are the quickest way to give each core its share.
          const start = (task: number): string => `'(${Math.ceil((pages * task) / SPARK_TASKS)},0)'`;
          const ranges = Array.from(
            { length: SPARK_TASKS },
            (_, n) => `ctid >= ${start(n)} AND ctid < ${start(n + 1)}`,
          );
          return timeSparkExport(bench, set, 'postgres', table, ranges);
        },
      },
    ],
  };
}

export function csvLeg(set: DataSet): Comparison {
  return {
    name: 'csv',
    set,
    goal: { must: 2, aim: 4 },
    generate: () => generateCsv(set),
    subject: { name: 'cassferry', run: async (bench) => timeExport(bench, set, await fileSource(set, 'csv')) },
    peers: [{ name: 'spark', run: async (bench) => timeSparkExport(bench, set, 'csv', await dataFile(set, 'csv')) }],
  };
}

export function parquetWritingLeg(set: DataSet): Comparison {
  const writer = (name: string): Contender => ({
    name,
    async run(bench) {
      const folder = bench.newFolder();
      const script = join(__dirname, '../contenders/parquet-writer.js');
      const args = [script, name, await dataFile(set, 'csv'), 'rows.parquet'];
      const { figures } = await timed({ program: process.execPath, args, cwd: folder });
      await checkParquet(set, folder, bench.variable('STACK_PYTHON'));
      return figures;
    },
  });
  const [subject, peers] = [writer('duckdb'), [writer('parquetjs')]];
  return { name: 'parquet-writing', set, goal: {}, generate: () => generateCsv(set), subject, peers };
}

export async function timeSparkExport(
  bench: Bench,
  set: DataSet,
  copy: 'csv' | 'postgres' | 'unload',
  from: string,
  rest: readonly string[] = [],
): Promise<Figures> {
  const folder = join(bench.newFolder(), 'parquet');
  const { figures } = await timed(await spark(bench, [copy, from, folder, ...rest]));
  await checkParquet(set, folder, bench.variable('STACK_PYTHON'));
  return figures;
}

export async function generateCsv(set: DataSet): Promise<void> {
  await dataFile(set, 'csv');
  await expectedFingerprint(set);
}
