import type { JobResult } from '../model/results';
import { runJob } from './run/run-job';
import type { RunState } from './run/run-state';
import { exportStage } from './stages/export';
import { importStage } from './stages/import';
import { prepare } from './stages/prepare';

/** Exports a job's tables to staging, and imports them into Cassandra. */
export function migrate(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'migrate');
    run.announce('Import the staged tables into Cassandra.');
    const exported = await exportStage(job);
    run.announce(undefined);
    await importStage(job, exported);
  });
}

/** Exports a job's tables to staging. It needs no target. */
export function exportTables(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'exportTables');
    run.announce('Once this has ended, `cassferry import` loads the export into Cassandra.');
    await exportStage(job);
  });
}

/** Imports a complete export into Cassandra. It needs no source. */
export function importTables(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'importTables');
    await importStage(job, job.completeExport());
  });
}
