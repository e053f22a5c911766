import { setTimeout as sleep } from 'node:timers/promises';
import { count } from '../../../../model/text/counts';
import { cassferry, fileSource, type Job, jobFile, newJob } from '../contenders/cassferry';
import { dataFile } from '../data/cache';
import { crimes, readings } from '../data/data-sets';
import { type Launched, launch } from '../measure/launch';
import { markdownTable } from '../measure/markdown-table';
import { cpuOf, treeOf } from '../measure/proc';
import { quantile } from '../measure/quantile';
import type { Bench } from '../services/bench';
import { foregroundLatencies } from './foreground';
import type { Measurement, Sized } from './leg';
import { OWN_NAMESPACE, withTwoWorkers } from './pacing-workers';

const PHASE_MS = 15_000;
/** At the first cap the import would take this long, which leaves rows for every phase. */
const CAPPED_SECONDS = 80;
const SAMPLE_MS = 250;
const RATE_SAMPLES = 8;
const FOREGROUND = { ...readings(0), name: 'foreground' };

interface Phase {
  readonly phase: string;
  readonly cap: number | undefined;
  readonly rowsPerSecond: number;
  readonly calls: number;
  readonly p50: number;
  readonly p99: number;
  readonly workerCpu: number[];
}

export function pacingLeg(sized: Sized): Measurement {
  // With one row a partition, the server's count of writes is a count of rows.
  const set = crimes(sized(400_000));
  const cap = Math.max(2, Math.round(set.rows / CAPPED_SECONDS));
  return {
    name: 'pacing',
    onRequest: true,
    generate: () => dataFile(set, 'csv'),
    async run(bench, record) {
      // More parts than one worker has slots for.
      const settings = { split: { chunks: 8 }, write: { rowsPerSecond: cap } };
      const job = { ...newJob(set, await fileSource(set, 'csv'), true), settings };
      await bench.tables.createEmpty(set);
      await launch(cassferry(bench, ['export', jobFile(bench, job)])).ended;
      const lines = await withTwoWorkers(bench, job, (workers) => watchImport(bench, job, cap, workers, record));
      await bench.tables.check(set);
      await Promise.all([bench.tables.drop(set), bench.tables.drop(FOREGROUND)]);
      return lines;
    },
  };
}

async function watchImport(
  bench: Bench,
  job: Job,
  cap: number,
  workers: Launched[],
  record: (figures: object) => void,
): Promise<string[]> {
  const table = await bench.tables.createEmpty(FOREGROUND);
  const command = (...args: string[]): Promise<string> => launch(cassferry(bench, args, OWN_NAMESPACE)).ended;
  const written = (): Promise<number> => bench.tables.writes(job.set);
  const cpu = (): number[] => workers.map(({ pid }) => cpuOf(treeOf(pid)));
  const phases: Phase[] = [];
  /** Lasts until its time is up or the last row is written. */
  const measure = async (phase: string, phaseCap?: number): Promise<Phase> => {
    const [rowsBefore, cpuBefore, began] = [await written(), cpu(), performance.now()];
    let [rows, open] = [rowsBefore, true];
    const counting = async (): Promise<number> => {
      while (performance.now() - began < PHASE_MS && rows < job.set.rows) rows = await sleep(SAMPLE_MS).then(written);
      return (performance.now() - began) / 1000;
    };
    const [seconds, latencies] = await Promise.all([
      counting().finally(() => (open = false)),
      foregroundLatencies(bench.cluster.client, table, () => open),
    ]);
    const workerCpu = cpu().map((now, index) => now - (cpuBefore[index] ?? 0));
    const latency = { calls: latencies.length, p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99) };
    return { phase, cap: phaseCap, rowsPerSecond: (rows - rowsBefore) / seconds, ...latency, workerCpu };
  };
  const note = (phase: Phase): void => {
    phases.push(phase);
    record(phase);
  };

  await measure('while the workers start and the client warms up');
  note(await measure('at rest'));
  const importing = command('import', jobFile(bench, job, false));
  let ended = false;
  importing.finally(() => (ended = true)).catch(() => {});
  while (!ended && (await written()) === 0) await sleep(SAMPLE_MS);
  if (ended) await importing;
  await sleep(3000);
  note(await measure('limited by the job file', cap));

  const lowerCap = Math.round(cap / 2);
  const [delay] = await Promise.all([
    secondsUntilRate(written, lowerCap),
    command('throttle', job.name, `${lowerCap}`),
  ]);
  record({ throttleSeconds: delay ?? null });
  note(await measure('throttled', lowerCap));
  await command('throttle', job.name, '0');
  note(await measure('with no limit'));
  await importing;

  const effect = delay === undefined ? `had no effect in ${PHASE_MS / 1000} s` : `took ${delay.toFixed(1)} s to act`;
  const headings = ['import', 'limit', 'rows/s', 'off the limit', "workers' CPU s", 'calls', 'p50 ms', 'p99 ms'];
  return [...markdownTable(headings, phases.map(cellsOf)), '', `\`throttle\` ${effect}. A limit must hold within 10%.`];
}

/** The time until the start of the first two seconds whose rate is at most a fifth above the cap. */
async function secondsUntilRate(written: () => Promise<number>, cap: number): Promise<number | undefined> {
  const began = performance.now();
  const samples: { rows: number; seconds: number }[] = [];
  while (performance.now() - began < PHASE_MS) {
    const now = { rows: await written(), seconds: (performance.now() - began) / 1000 };
    const then = samples.at(-RATE_SAMPLES);
    if (then && (now.rows - then.rows) / (now.seconds - then.seconds) <= cap * 1.2) return then.seconds;
    samples.push(now);
    await sleep(SAMPLE_MS);
  }
  return undefined;
}

function cellsOf({ phase, cap, rowsPerSecond, workerCpu, calls, p50, p99 }: Phase): string[] {
  return [
    phase,
    cap ? count(cap) : '',
    count(Math.round(rowsPerSecond)),
    cap ? `${((rowsPerSecond / cap - 1) * 100).toFixed(1)}%` : '',
    workerCpu.map((seconds) => seconds.toFixed(1)).join(' and '),
    count(calls),
    p50.toFixed(2),
    p99.toFixed(2),
  ];
}
