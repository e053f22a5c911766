/** A cutover's verification, and its repairs. */
import { patched } from '@temporalio/workflow';
import { cqlTable } from '../../model/cql/cql-names';
import type { VerifyCounts } from '../../model/results/results';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { newExportId } from '../stages/prepare';
import { verifyStage } from '../stages/verify';
import { type Copy, differences, fillMap, openCopy, replayDeletes, showCounts } from './copy';
import { type CutoverRun, GateNotMet } from './cutover-run';

/** Compares the new table with the live old one, and excuses nothing. What differs is repaired, and the gate stays shut. */
export async function verify(cutover: CutoverRun, name: string): Promise<void> {
  const { state, run, board } = cutover;
  await cutover.stage('finish a repair', async () => state.evidence.isMending && finishRepair(cutover));
  await cutover.stage(name, async () => {
    const read = run.variable('work/read', {});
    const found = await run.once('work/differences', async () => {
      await run.once('work/journal', () => board.poll());
      const copy = await openCopy(cutover, 'check');
      read.levels = copy.levels;
      await exportStage(copy);
      const counts = await compare(copy);
      if (differences(counts) > 0 && patched('shut-gate-before-repair')) await shutGate(cutover, copy, counts);
      return counts;
    });
    const isClean = differences(found) === 0;
    const left = isClean ? found : await repair(cutover);
    const kept = await step('discardChecks', { job: state.job, before: newExportId() });
    showCounts(cutover, found);
    if (isClean) return board.markPassed(read.levels?.read);
    if (left.deleted && patched('warn-of-deleted-rows'))
      await cutover.saveProgress({
        deleted: { rows: (state.evidence.deleted?.rows ?? 0) + left.deleted, location: kept.differences },
      });
    throw new GateNotMet(findingOf(found, left, kept.differences));
  });
}

/** A repair may take hours, and the last verification that passed must not speak for the tables meanwhile. */
async function shutGate(cutover: CutoverRun, copy: Copy, found: VerifyCounts): Promise<void> {
  const { board, state } = cutover;
  showCounts(cutover, found);
  board.update({
    hasPassed: false,
    finding: `${foundText(found)}, which are being repaired`,
    differingKeys: undefined,
  });
  board.update({ differingKeys: await step('keepDifferingKeys', { job: state.job, exportId: copy.export.exportId }) });
}

async function compare(copy: Copy): Promise<VerifyCounts> {
  const [verdict] = await verifyStage(copy);
  if (!verdict) throw new Error('The verification covered no table.');
  copy.run.forget('verify/');
  return verdict.counts;
}

async function repair(cutover: CutoverRun): Promise<VerifyCounts> {
  const { state, run, board } = cutover;
  await run.once('work/mending', () => cutover.saveProgress({ isMending: true }));
  const left = await run.once('work/left', async () =>
    compare(await openCopy(cutover, 'check', undefined, { repair: true, deleteExtra: cqlTable(state.job.to) })),
  );
  await run.once('work/repaired', async () => {
    // A row that was only too busy to be judged is no reason for another soak.
    if (mended(left) === 0) return;
    await board.poll();
    await cutover.saveProgress({ repairedAt: state.standing.readAt });
  });
  await finishRepair(cutover);
  return left;
}

/** A repaired row may be in no partition map, and a repair may have raced a delete. */
async function finishRepair(cutover: CutoverRun): Promise<void> {
  await fillMap(cutover);
  await replayDeletes(cutover);
  await cutover.saveProgress({ isMending: false });
}

const mended = ({ repaired = 0, deleted = 0 }: VerifyCounts): number => repaired + deleted;

function foundText({ missing, extra, different }: VerifyCounts): string {
  return `the verification found ${missing} missing, ${extra} extra and ${different} different rows`;
}

function findingOf(found: VerifyCounts, left: VerifyCounts, location: string): string {
  const causes = [
    left.rejected && `${left.rejected} have no valid new key: correct or delete them`,
    left.duplicates && `${left.duplicates} share a new key with another: change or delete them`,
    left.kept && `${left.kept} are covered by a newer write or tombstone in the new table: write them again`,
  ].filter(Boolean);
  const keyless = (found.rejected ?? 0) + (found.duplicates ?? 0);
  return [
    [foundText(found), `${mended(left)} were repaired`, ...causes].join('; '),
    differences(found) > keyless && `The rows are listed in ${location}`,
    keyless > 0 && '`cassferry analyze` on the job file shows rows without a key of their own',
  ]
    .filter(Boolean)
    .join('. ');
}
