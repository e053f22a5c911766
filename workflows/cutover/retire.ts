/** The work of `retired`: archive, drop and cleanup. */
import { mustRecheckOldTable } from '../../model/cutover/gates';
import type { Archive } from '../../model/cutover/saved-progress';
import { warningsAtDrop } from '../../model/cutover/warnings';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { newCopyId, openCopy, showCounts } from './copy';
import type { CutoverRun } from './cutover-run';
import { checkBeforeDrop, checkUnchanged, updateWatch, watchOf, watchOldTable } from './old-table';

export async function archiveOldTable(cutover: CutoverRun): Promise<void> {
  const { job, state, progress, tracker } = cutover;
  if (progress.archive || progress.isDropped || !cutover.cluster.oldTable) return;
  if (mustRecheckOldTable(state)) {
    await watchOldTable(cutover);
    tracker.finishRequest();
  }
  await cutover.stage('archive', async () => {
    const { tableId, archiveId: exportId = newCopyId('archive') } = watchOf(cutover);
    await cutover.run.once('work/id', () => updateWatch(cutover, { archiveId: exportId }));
    await exportStage(await openCopy(cutover, 'archive', exportId));
    // An export takes time, and would miss a write to a range that it had already read.
    await checkUnchanged(cutover);
    const { location } = await step('checkDrop', { job, exportId });
    await cutover.saveProgress({ archive: { exportId, tableId, location }, warnings: warningsAtDrop(state) });
  });
}

export async function dropOldTable(cutover: CutoverRun): Promise<void> {
  const { progress } = cutover;
  showCounts(cutover);
  if (progress.isDropped) return;
  await cutover.stage('drop the old table', async () => {
    if (progress.archive) await dropIfUnchanged(cutover, progress.archive);
    await cutover.saveProgress({ isDropped: true });
  });
}

/** The archive may be days old, so every replica is scanned once more. */
async function dropIfUnchanged(cutover: CutoverRun, archive: Archive): Promise<void> {
  const input = { job: cutover.job, archive };
  if (!(await step('dropOldTable', { ...input, check: null }))?.needsCheck) return;
  const check = await checkBeforeDrop(cutover);
  await cutover.saveProgress({ warnings: warningsAtDrop(cutover.state) });
  await step('dropOldTable', { ...input, check });
}

/** One node at a time, since cleanup rewrites files and competes with the application. */
export async function cleanUp(cutover: CutoverRun): Promise<void> {
  const { job, run } = cutover;
  if (cutover.progress.commands) return;
  await cutover.stage('cleanup', async () => {
    const { hosts, commands } = await run.once('work/plan', () => step('planCleanup', { job }));
    await run.forEach({ key: 'work/nodes', name: 'cleanup', items: hosts, concurrency: () => 1 }, async (host) => {
      const { cleaned = [] } = cutover.progress;
      if (cleaned.includes(host)) return;
      await step('cleanNode', { job, host });
      await cutover.saveProgress({ cleaned: [...cleaned, host] });
    });
    await cutover.saveProgress({ commands });
  });
}
