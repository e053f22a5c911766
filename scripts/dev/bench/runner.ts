import { availableParallelism, cpus, totalmem } from 'node:os';
import { findOnPath } from '../../../connectors/host/programs';
import { messageOf } from '../../../model/errors/errors';
import { bytes } from '../../cli/terminal/text';
import { reportToStderr, withProgress } from '../setup/progress';
import { timeRun } from './contenders/cassferry';
import { installSpark } from './contenders/spark';
import { dataFile } from './data/cache';
import { crimes, type DataSet, readings } from './data/data-sets';
import { allLegs, chooseLegs } from './legs';
import type { Comparison, Contender, Leg } from './legs/leg';
import type { Options } from './options';
import { comparisonTable } from './report';
import { type Run, record, storedRuns } from './results';
import type { Bench } from './services/bench';

/** The legs that were asked for, and what they have given so far. */
export class Runner {
  readonly failures: string[] = [];
  readonly #legs: Leg[];
  readonly #comparisons: Comparison[];
  readonly #warmUp: DataSet[];
  readonly #runs: Run[];
  readonly #measurements: string[] = [];

  constructor(private readonly options: Options) {
    const sized = (rows: number): number => Math.max(1, Math.round(rows * options.rowsScale));
    this.#legs = chooseLegs(allLegs(sized), options.legs);
    this.#comparisons = this.#legs.filter((leg) => 'subject' in leg);
    const warmUpRows = (rows: number): number => Math.min(rows, sized(rows * 10));
    this.#warmUp = options.warmUp ? [crimes(warmUpRows(50_000)), readings(warmUpRows(150_000))] : [];
    this.#runs = (options.peersFrom ? storedRuns(options.peersFrom) : []).filter((run) =>
      this.#comparisons.some(
        ({ name, set, peers }) =>
          name === run.leg && set.rows === run.rows && peers.some((peer) => peer.name === run.contender),
      ),
    );
  }

  async prepare(): Promise<void> {
    const peers = this.#comparisons.flatMap((comparison) =>
      comparison.peers.filter((peer) => this.#runsFor(comparison, peer) > 0),
    );
    if (peers.some(({ name }) => name.startsWith('spark'))) await installSpark();
    for (const set of this.#warmUp) await dataFile(set, 'parquet');
    for (const leg of this.#legs) await leg.generate();
  }

  async run(bench: Bench): Promise<void> {
    for (const set of this.#warmUp)
      await withProgress(reportToStderr, `warming the services with ${set.name}`, () => timeRun(bench, set, 'parquet'));
    for (const leg of this.#legs) {
      if ('subject' in leg) await this.#compare(bench, leg);
      else {
        await this.#attempt(bench, { leg: leg.name }, async () => {
          const lines = await leg.run(bench, (figures) => record(this.options.json, { leg: leg.name, ...figures }));
          this.#measurements.push('', `### ${leg.name}`, '', ...lines);
        });
      }
    }
  }

  report(): string[] {
    const { rowsScale, peersFrom, keep, warmUp, json } = this.options;
    const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${bytes(totalmem())}`;
    const notes = [
      `Medians, on ${machine}, with Node ${process.versions.node}. Every run is in ${json}.`,
      rowsScale !== 1 && `The rows are ${rowsScale} times those for which the goals are set.`,
      this.#runs.some(({ stored }) => stored) && `Runs marked as stored were not made now: they are from ${peersFrom}.`,
      keep && 'Tables and exports may be those of an earlier benchmark.',
      !warmUp && 'The services were not warmed.',
      !findOnPath('dsbulk') && 'DSBulk is not on the PATH, and was not run.',
      ...this.failures,
    ].flatMap((note) => (note ? [`- ${note}`] : []));
    return [...comparisonTable(this.#comparisons, this.#runs), ...this.#measurements, '', ...notes];
  }

  /** Rounds are counted back from the last, which is the subject's: later legs read the table that it leaves. */
  async #compare(bench: Bench, comparison: Comparison): Promise<void> {
    const contenders = [...comparison.peers, comparison.subject].map((one) => ({
      one,
      runs: this.#runsFor(comparison, one),
    }));
    const rounds = Math.max(...contenders.map(({ runs }) => runs));
    for (let left = rounds; left > 0; left--) {
      for (const { one } of contenders.filter(({ runs }) => runs >= left)) {
        const entry = { leg: comparison.name, contender: one.name };
        await this.#attempt(bench, entry, async () => {
          const { rows } = comparison.set;
          const figures = await one.run(bench);
          const run = { ...entry, rows, rowsPerSecond: Math.round(rows / figures.seconds), ...figures };
          this.#runs.push(run);
          record(this.options.json, run);
        });
      }
    }
    const { finish } = comparison;
    if (finish && rounds > 0) await this.#attempt(bench, { leg: comparison.name }, () => finish(bench));
  }

  #runsFor(comparison: Comparison, contender: Contender): number {
    const { only, runs, peerRuns = runs } = this.options;
    if (only ? !only.includes(contender.name) : contender.onRequest) return 0;
    if (contender === comparison.subject) return runs;
    const stored = this.#runs.some(
      (run) => run.stored && run.leg === comparison.name && run.contender === contender.name,
    );
    return stored ? 0 : peerRuns;
  }

  /** A run that fails, or whose rows are wrong, has no figures and does not stop the others. */
  async #attempt(
    bench: Bench,
    entry: { leg: string; contender?: string },
    work: () => Promise<unknown>,
  ): Promise<void> {
    const name = Object.values(entry).join(', ');
    try {
      await withProgress(reportToStderr, `running ${name}`, work);
    } catch (error) {
      record(this.options.json, { ...entry, error: messageOf(error) });
      this.failures.push(`FAILED: ${name}: ${messageOf(error)}`);
    } finally {
      bench.removeFolders();
    }
  }
}
