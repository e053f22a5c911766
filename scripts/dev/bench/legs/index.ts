import { JobError } from '../../../../model/errors/errors';
import { CRIMES_ROWS, crimes, READINGS_ROWS, readings } from '../data/data-sets';
import { loadLeg, unloadLeg, verifyLeg } from './cassandra';
import { benchDualWrite, latencyTable } from './dual-write';
import type { Leg, Measurement, Sized } from './leg';
import { LoadedTable } from './loaded-table';
import { pacingLeg } from './pacing';
import { bigCsvLeg, scaleLeg } from './scale';
import { csvLeg, parquetWritingLeg, postgresLeg } from './to-parquet';

/** In the order in which they run. */
export function allLegs(sized: Sized): Leg[] {
  const reports = new LoadedTable(crimes(sized(CRIMES_ROWS)));
  const sensors = new LoadedTable(readings(sized(READINGS_ROWS)));
  return [
    postgresLeg(reports.set),
    csvLeg(reports.set),
    loadLeg(sensors, { against: { contender: 'spark-tuned' }, must: 2, aim: 3 }),
    unloadLeg(sensors),
    verifyLeg(sensors),
    loadLeg(reports, { must: 1.1, aim: 1.5 }),
    unloadLeg(reports),
    verifyLeg(reports),
    parquetWritingLeg(crimes(sized(100_000))),
    dualWriteLeg(sized(3000)),
    scaleLeg(sized),
    bigCsvLeg(sized),
    pacingLeg(sized),
  ];
}

/** A name is a leg's own, or one word of it: `load` gives both loads, and `readings` its three legs. */
export function chooseLegs(legs: readonly Leg[], names: readonly string[] | undefined): Leg[] {
  if (!names) return legs.filter(({ onRequest }) => !onRequest);
  const matching = names.flatMap((name) => {
    const exact = legs.filter((leg) => leg.name === name);
    const found = exact.length > 0 ? exact : legs.filter((leg) => leg.name.split('-').includes(name));
    if (found.length > 0) return found;
    throw new JobError(`There is no leg ${name}. The legs are ${legs.map((leg) => leg.name).join(', ')}.`);
  });
  return legs.filter((leg) => matching.includes(leg));
}

function dualWriteLeg(calls: number): Measurement {
  return {
    name: 'dual-write',
    onRequest: true,
    generate: async () => {},
    async run(bench, record) {
      const latencies = await benchDualWrite(bench.cluster, calls);
      for (const latency of latencies) record(latency);
      return latencyTable(latencies);
    },
  };
}
