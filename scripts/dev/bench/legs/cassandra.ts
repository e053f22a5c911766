import { findOnPath } from '../../../../connectors/host/programs';
import { checkCsv } from '../checks/files';
import { cassferry, jobFile, timeExport } from '../contenders/cassferry';
import { cqlshLoad, dsbulk } from '../contenders/csv-loaders';
import { type SparkSettings, spark } from '../contenders/spark';
import { dataFile } from '../data/cache';
import type { DataSet } from '../data/data-sets';
import { type Figures, timed } from '../measure/timed';
import type { Bench } from '../services/bench';
import { tableOf } from '../services/tables';
import type { Comparison, Contender, Goal } from './leg';
import type { LoadedTable } from './loaded-table';
import { generateCsv, timeSparkExport } from './to-parquet';

const OUTPUT = 'cassandra.output';
const LARGE_BATCHES: SparkSettings = { [`${OUTPUT}.batch.size.rows`]: 500 };
/** Partitions of one row give nothing to sort or gather, so these are batches by replica, of the size of cqlsh's. */
const REPLICA_BATCHES: SparkSettings = {
  [`${OUTPUT}.batch.grouping.key`]: 'replica_set',
  [`${OUTPUT}.batch.size.rows`]: 20,
  [`${OUTPUT}.concurrent.writes`]: 16,
  [`${OUTPUT}.ignoreNulls`]: true,
};

export function loadLeg(loaded: LoadedTable, goal: Goal): Comparison {
  const { set } = loaded;
  const clustered = set.key.length > 1;
  const sparkLoad = (name: string, sortBy: readonly string[], tuning?: SparkSettings): Contender => ({
    name,
    run: (bench) =>
      loaded.timeLoad(bench, async (to) =>
        spark(bench, ['load', await dataFile(set, 'parquet'), to, ...sortBy], tuning),
      ),
  });
  return {
    name: `load-${set.name}`,
    set,
    goal,
    generate: () => generateBoth(set),
    subject: { name: 'cassferry', run: (bench) => loaded.timeImport(bench) },
    peers: [
      sparkLoad('spark', []),
      sparkLoad('spark-tuned', clustered ? set.key : [], clustered ? LARGE_BATCHES : REPLICA_BATCHES),
      {
        name: 'cqlsh',
        onRequest: clustered,
        run: (bench) => loaded.timeLoad(bench, async (to) => cqlshLoad(bench, set, to, await dataFile(set, 'csv'))),
      },
      ...dsbulkIfInstalled((bench) =>
        loaded.timeLoad(bench, async (to) => dsbulk(bench, 'load', to, await dataFile(set, 'csv'))),
      ),
    ],
    finish: (bench) => loaded.finishLoading(bench),
  };
}

export function unloadLeg(loaded: LoadedTable): Comparison {
  const { set } = loaded;
  const table = tableOf(set);
  const atRest =
    (run: Contender['run']): Contender['run'] =>
    (bench) =>
      loaded.atRest(bench).then(() => run(bench));
  const timeDsbulk = async (bench: Bench): Promise<Figures> => {
    const folder = bench.newFolder();
    const { figures } = await timed(dsbulk(bench, 'unload', table, folder));
    await checkCsv(set, folder);
    return figures;
  };
  return {
    name: `unload-${set.name}`,
    set,
    goal: { against: { contender: 'spark' }, must: 1, aim: 2 },
    generate: () => generateBoth(set),
    subject: {
      name: 'cassferry',
      run: atRest((bench) => timeExport(bench, set, { url: bench.variable('CASSANDRA_URL'), from: table })),
    },
    peers: [
      { name: 'spark', run: atRest((bench) => timeSparkExport(bench, set, 'unload', table)) },
      ...dsbulkIfInstalled(atRest(timeDsbulk)),
    ],
  };
}

export function verifyLeg(loaded: LoadedTable): Comparison {
  const { set } = loaded;
  // The table was checked when it was loaded, and the command fails unless it finds it clean.
  const run: Contender['run'] = async (bench) =>
    (await timed(cassferry(bench, ['verify', jobFile(bench, await loaded.atRest(bench))]))).figures;
  return {
    name: `verify-${set.name}`,
    set,
    goal: { against: { leg: `unload-${set.name}`, contender: 'cassferry' }, must: 0.5, aim: 1 },
    generate: () => generateBoth(set),
    subject: { name: 'cassferry', run },
    peers: [],
  };
}

function dsbulkIfInstalled(run: Contender['run']): Contender[] {
  return findOnPath('dsbulk') ? [{ name: 'dsbulk', run }] : [];
}

async function generateBoth(set: DataSet): Promise<void> {
  await dataFile(set, 'parquet');
  await generateCsv(set);
}
