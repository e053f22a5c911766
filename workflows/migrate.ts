import type { JobResult } from '../model/results/results';
import { runJob } from './run/run-job';
import type { RunState } from './run/run-state';
import { exportStage } from './stages/export';
import { finalizeImport, importStage } from './stages/import';
import { indexStage } from './stages/indexes';
import { prepare } from './stages/prepare';
import { verifyStage } from './stages/verify';

/** Exports a job's tables to staging, imports them into Cassandra, and verifies that. */
export function migrate(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'migrate');
    run.showNext('Import the staged tables into Cassandra.');
    const exported = await exportStage(job);
    const verifies = job.options.verify !== false;
    run.showNext(verifies ? 'Verify that Cassandra matches the export.' : undefined);
    const importRef = await importStage(job, exported);
    await indexStage(job);
    run.showNext(undefined);
    if (verifies) await verifyStage(job);
    await finalizeImport(job, importRef);
  });
}

/** Exports a job's tables to staging. It needs no target. */
export function exportTables(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'exportTables');
    run.showNext('Once this has ended, `cassferry import` loads the export into Cassandra.');
    await exportStage(job);
  });
}

/** Imports a complete export into Cassandra. It needs no source. */
export function importTables(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'importTables');
    const importRef = await importStage(job, job.completeExport());
    await indexStage(job);
    await finalizeImport(job, importRef);
  });
}

/** Compares Cassandra with a complete export. It changes nothing unless its options say `repair` or `deleteExtra`. */
export function verifyTables(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const job = await prepare(run, document, 'verifyTables');
    for (const { name, rows, rejected } of job.completeExport()) job.resultOf({ name }).read = rows + rejected;
    await verifyStage(job);
  });
}
