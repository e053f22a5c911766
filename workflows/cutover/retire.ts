/** The end of the old table. */
import { mustRecheckOldTable } from '../../model/cutover/gates';
import type { Archive } from '../../model/cutover/saved-progress';
import { warningsAtDrop } from '../../model/cutover/warnings';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { newCopyId, openCopy, showCounts } from './copy';
import type { CutoverRun } from './cutover-run';
import { checkBeforeDrop, checkUnchanged, updateWatch, watchOf, watchOldTable } from './old-table';

export async function archiveOldTable(cutover: CutoverRun): Promise<void> {
  const { state, board } = cutover;
  if (state.evidence.archive || state.evidence.isDropped || !state.standing.oldTable) return;
  if (mustRecheckOldTable(state)) {
    await watchOldTable(cutover);
    board.finishRequest();
  }
  await cutover.stage('archive', async () => {
    const { tableId, archiveId: exportId = newCopyId('archive') } = watchOf(cutover);
    await cutover.run.once('work/id', () => updateWatch(cutover, { archiveId: exportId }));
    await exportStage(await openCopy(cutover, 'archive', exportId));
    // An export takes time, and would lack what was written behind its scan.
    await checkUnchanged(cutover);
    const { location } = await step('checkDrop', { job: state.job, exportId });
    await cutover.saveProgress({ archive: { exportId, tableId, location }, warnings: warningsAtDrop(state) });
  });
}

export async function dropOldTable(cutover: CutoverRun): Promise<void> {
  const { evidence } = cutover.state;
  showCounts(cutover);
  if (evidence.isDropped) return;
  await cutover.stage('drop the old table', async () => {
    if (evidence.archive) await dropIfUnchanged(cutover, evidence.archive);
    await cutover.saveProgress({ isDropped: true });
  });
}

/** The archive may be days old, so every replica is scanned once more. */
async function dropIfUnchanged(cutover: CutoverRun, archive: Archive): Promise<void> {
  const { state } = cutover;
  const input = { job: state.job, archive };
  if (!(await step('dropOldTable', { ...input, check: null }))?.needsCheck) return;
  const check = await checkBeforeDrop(cutover);
  await cutover.saveProgress({ warnings: warningsAtDrop(state) });
  await step('dropOldTable', { ...input, check });
}

/** One node at a time, since cleanup rewrites files and competes with the application. */
export async function cleanUp(cutover: CutoverRun): Promise<void> {
  const { state, run } = cutover;
  const { job } = state;
  if (state.evidence.commands) return;
  await cutover.stage('cleanup', async () => {
    const { hosts, commands } = await run.once('work/plan', () => step('planCleanup', { job }));
    await run.forEach({ key: 'work/nodes', name: 'cleanup', items: hosts, concurrency: () => 1 }, async (host) => {
      const { cleaned = [] } = state.evidence;
      if (cleaned.includes(host)) return;
      await step('cleanNode', { job, host });
      await cutover.saveProgress({ cleaned: [...cleaned, host] });
    });
    await cutover.saveProgress({ commands });
  });
}
