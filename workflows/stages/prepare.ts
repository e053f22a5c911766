import { uuid4 } from '@temporalio/workflow';
import type { CopyConsistency } from '../../model/cutover/job';
import { RefusedError } from '../../model/errors/errors';
import { type Job, jobRef, type TableRef, tableSpec } from '../../model/job/job';
import type { JobOptions } from '../../model/job/schema';
import type { TableResult } from '../../model/results/results';
import { sumOf } from '../../model/text/counts';
import type { PreparedCopy } from '../../model/workflow/cutover-steps';
import type { ExportedTable, ExportRef, TableInput } from '../../model/workflow/migration-steps';
import type { Direction, WorkflowType } from '../../model/workflow/protocol';
import type { JobRun } from '../run/job-run';
import { step } from '../run/steps';
import { concurrencyOf, lowest, tunedJob, withConsistency } from '../run/tuning';

/** Checks the document and its connections, and chooses the export. */
export async function prepare(run: JobRun, document: unknown, workflow: WorkflowType): Promise<RunningJob> {
  const prepared = await run.once('prepare', () =>
    step('prepareJob', { document, workflow, newExportId: newExportId() }),
  );
  return new RunningJob(run, prepared);
}

/** Sorts by time, as in 20261221-153000123-ab12. */
export function newExportId(): string {
  const time = new Date().toISOString().replace(/[-:.Z]/g, '');
  return `${time.replace('T', '-')}-${uuid4().slice(0, 4)}`;
}

/** Undefined unless every table has an estimate. */
export function totalEstimate(tables: readonly { readonly estimatedRows?: number | undefined }[]): number | undefined {
  const isKnown = tables.every(({ estimatedRows }) => typeof estimatedRows === 'number');
  return isKnown ? sumOf(tables, ({ estimatedRows }) => estimatedRows) : undefined;
}

/** A prepared job with its latest tuning, which the stages work on. */
export class RunningJob {
  readonly tables: readonly TableRef[];
  readonly export: ExportRef;
  /** Set where the export was complete before this job began. */
  readonly exported: readonly ExportedTable[] | undefined;
  /** Set for a cutover's copy of its old table. */
  readonly levels: CopyConsistency | undefined;
  readonly #results: ReadonlyMap<string, TableResult>;
  #job: Job;
  #concurrency = { read: 1, write: 1 };

  constructor(
    readonly run: JobRun,
    { job, identity, tables, exportId, exported, existingExport, levels }: PreparedCopy,
  ) {
    this.tables = tables;
    this.export = { job: jobRef(job), exportId };
    this.exported = exported;
    this.levels = levels;
    this.#job = job;
    if (run.state.tables.length === 0) run.state.tables = tables.map(({ name }) => ({ name, read: 0 }));
    this.#results = new Map(run.state.tables.map((result) => [result.name, result]));
    run.state.existingExport = existingExport;
    run.updateMemo({ identity, exportId });
    run.onRetune = () => this.#tune(job);
    this.#tune(job);
  }

  get options(): JobOptions {
    return this.#job.options;
  }

  /** The input that every step on this table starts from. */
  inputFor(table: TableRef): TableInput {
    return { ...this.export, table: withConsistency(tableSpec(this.#job, table), this.levels) };
  }

  /** The table's entry in the job's result, which the stages add their counts to. */
  resultOf({ name }: { readonly name: string }): TableResult {
    const result = this.#results.get(name);
    if (!result) throw new Error(`The job has no table ${name}.`);
    return result;
  }

  concurrency(direction: Direction): () => number {
    return () => this.#concurrency[direction];
  }

  completeExport(): readonly ExportedTable[] {
    if (this.exported) return this.exported;
    throw new RefusedError(`The export ${this.export.exportId} is not complete. Finish it with \`cassferry export\`.`);
  }

  #tune(original: Job): void {
    const job = tunedJob(original, this.run.state.tuning);
    this.#job = job;
    this.#concurrency = { read: concurrencyOf(job, 'read'), write: concurrencyOf(job, 'write') };
    this.run.updateMemo({
      caps: { read: lowest(job, 'read', 'rowsPerSecond'), write: lowest(job, 'write', 'rowsPerSecond') },
    });
  }
}
