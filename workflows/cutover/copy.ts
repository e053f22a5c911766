/** The copies of the old table, and the backfill. */

import type { JobOptions } from '../../model/job/schema';
import type { VerifyCounts } from '../../model/results/results';
import type { CopyPurpose } from '../../model/workflow/cutover-steps';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { finalizeImport, importStage } from '../stages/import';
import { newExportId, RunningJob } from '../stages/prepare';
import type { CutoverRun } from './cutover-run';
import { scanOldTable } from './scan';

export function newCopyId(purpose: CopyPurpose): string {
  return `${newExportId()}-${purpose}`;
}

/** Starts an export of the old table, or continues it. */
export async function openCopy(
  { run, job }: CutoverRun,
  purpose: CopyPurpose,
  exportId?: string,
  options: JobOptions = {},
): Promise<RunningJob> {
  const prepared = await run.once('work/open', () => {
    run.state.tables = [];
    return step('openCopy', { job, purpose, exportId: exportId ?? newCopyId(purpose) });
  });
  return new RunningJob(run, {
    ...prepared,
    job: { ...prepared.job, options: { ...prepared.job.options, ...options } },
  });
}

/** Copies every row through Parquet with its own write times, so that it never overwrites a newer write or delete. */
export async function backfill(cutover: CutoverRun): Promise<void> {
  if (cutover.progress.backfilled) return;
  await cutover.stage('backfill', async () => {
    if (cutover.progress.backfillId === undefined) {
      await fillMap(cutover);
      await cutover.saveProgress({ backfillId: newCopyId('backfill') });
    }
    const copy = await openCopy(cutover, 'backfill', cutover.progress.backfillId);
    const importRef = await importStage(copy, await exportStage(copy));
    await replayDeletes(cutover);
    await finalizeImport(copy, importRef);
    await cutover.saveProgress({ backfilled: copy.resultOf(cutover.job.table) });
    cutover.run.state.verified = false;
  });
}

/** After the backfill, which they would slow. The gate `indexes` waits until they are built. */
export async function copyIndexes(cutover: CutoverRun): Promise<void> {
  if (!cutover.lacksIndexes) return;
  await cutover.stage('create indexes', async () => {
    await step('copyIndexes', { job: cutover.job });
    await cutover.tracker.poll();
  });
}

/** Restores the backfill's counts in the job's result, which each later export overwrites. */
export function showCounts({ run, progress: { backfilled } }: CutoverRun, verify?: VerifyCounts): void {
  run.state.tables = backfilled ? [{ ...backfilled, ...(verify && { verify }) }] : [];
  if (verify) run.state.verified = differences(verify) === 0;
}

export async function fillMap(cutover: CutoverRun): Promise<void> {
  await scanOldTable(cutover, 'map partitions', async (range) => (await step('fillMap', range)).rows);
}

export function replayDeletes({ run, job }: CutoverRun): Promise<void> {
  return run.once('work/replay', () => step('replayDeletes', { job }), 'replay deletes and statics');
}

export const differences = ({ missing, extra, different }: VerifyCounts): number => missing + extra + different;
