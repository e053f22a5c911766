import { reportToStderr } from '../../setup/progress';
import { cassferry, fileSource, type Job, jobFile, newJob } from '../contenders/cassferry';
import type { DataSet } from '../data/data-sets';
import { type Command, launch } from '../measure/launch';
import { type Figures, timed } from '../measure/timed';
import type { Bench } from '../services/bench';

/** A data set's export and its Cassandra table, which the legs that load, unload and verify it share. */
export class LoadedTable {
  #job: Job | undefined;
  /** Whether the table holds a checked import of `#job` that is not flushed yet. */
  #imported = false;

  constructor(readonly set: DataSet) {}

  /** Times a command that fills the table, which is recreated for it. */
  async timeLoad(bench: Bench, commandFor: (table: string) => Command | Promise<Command>): Promise<Figures> {
    this.#imported = false;
    const { figures } = await timed(await commandFor(await bench.tables.createEmpty(this.set)));
    await bench.tables.check(this.set);
    return figures;
  }

  async timeImport(bench: Bench): Promise<Figures> {
    const job = await this.#exported(bench);
    // A failed import would be continued, and its export cannot serve the next run.
    this.#job = undefined;
    const figures = await this.timeLoad(bench, () => cassferry(bench, ['import', jobFile(bench, job)]));
    [this.#job, this.#imported] = [job, true];
    return figures;
  }

  /** Keeps cassferry's rows for the legs that read them, and nobody else's. */
  async finishLoading(bench: Bench): Promise<void> {
    if (this.#imported && this.#job) await bench.tables.flush(this.set, this.#job.name);
    else await bench.tables.drop(this.set);
    this.#imported = false;
  }

  /** Gives the job whose rows the table holds, flushed and with no compaction running. */
  async atRest(bench: Bench): Promise<Job> {
    if (!(await bench.tables.loadedBy(this.set))) {
      reportToStderr(`loading ${this.set.name} into Cassandra`);
      await this.timeImport(bench);
      await this.finishLoading(bench);
    }
    return this.#exported(bench);
  }

  async #exported(bench: Bench): Promise<Job> {
    if (this.#job) return this.#job;
    const job = newJob(this.set, await fileSource(this.set, 'parquet'), true);
    const kept = await bench.tables.loadedBy(this.set);
    if (kept) reportToStderr(`using the export of ${this.set.name} that an earlier benchmark kept`);
    else {
      await bench.tables.createEmpty(this.set);
      await launch(cassferry(bench, ['export', jobFile(bench, job)])).ended;
    }
    this.#job = { ...job, name: kept ?? job.name };
    return this.#job;
  }
}
