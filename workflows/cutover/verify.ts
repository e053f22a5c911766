/** A cutover's verification, and its repairs. */
import { patched } from '@temporalio/workflow';
import { cqlTable } from '../../model/cql/cql-names';
import type { VerifyCounts } from '../../model/results/results';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { newExportId, type RunningJob } from '../stages/prepare';
import { verifyStage } from '../stages/verify';
import { differences, fillMap, openCopy, replayDeletes, showCounts } from './copy';
import { type CutoverRun, GateNotMet } from './cutover-run';

/** Compares the new table with the live old one. Every difference counts: it is repaired, and the gate is not met. */
export async function verify(cutover: CutoverRun, name: string): Promise<void> {
  const { job, run, tracker } = cutover;
  await cutover.stage('finish a repair', async () => cutover.progress.isMending && finishRepair(cutover));
  await cutover.stage(name, async () => {
    const read = run.variable('work/read', {});
    const found = await run.once('work/differences', async () => {
      await run.once('work/journal', () => tracker.poll());
      const copy = await openCopy(cutover, 'check');
      read.levels = copy.levels;
      await exportStage(copy);
      const counts = await compare(copy);
      if (differences(counts) > 0 && patched('shut-gate-before-repair')) await failGate(cutover, copy, counts);
      return counts;
    });
    const isClean = differences(found) === 0;
    const left = isClean ? found : await repair(cutover);
    const kept = await step('discardChecks', { job, before: newExportId() });
    showCounts(cutover, found);
    if (isClean) return tracker.markPassed(read.levels?.read);
    if (left.deleted && patched('warn-of-deleted-rows'))
      await cutover.saveProgress({
        deleted: { rows: (cutover.progress.deleted?.rows ?? 0) + left.deleted, location: kept.differences },
      });
    throw new GateNotMet(failureText(found, left, kept.differences));
  });
}

/** A repair may take hours, and the gate must not show an earlier verification's pass meanwhile. */
async function failGate(cutover: CutoverRun, copy: RunningJob, found: VerifyCounts): Promise<void> {
  const { job, tracker } = cutover;
  showCounts(cutover, found);
  tracker.update({
    hasPassed: false,
    finding: `${foundText(found)}, which are being repaired`,
    differingKeys: undefined,
  });
  tracker.update({ differingKeys: await step('keepDifferingKeys', { job, exportId: copy.export.exportId }) });
}

async function compare(copy: RunningJob): Promise<VerifyCounts> {
  const [verdict] = await verifyStage(copy);
  if (!verdict) throw new Error('The verification covered no table.');
  copy.run.forget('verify/');
  return verdict.counts;
}

async function repair(cutover: CutoverRun): Promise<VerifyCounts> {
  const { job, run, tracker } = cutover;
  await run.once('work/mending', () => cutover.saveProgress({ isMending: true }));
  const left = await run.once('work/left', async () =>
    compare(await openCopy(cutover, 'check', undefined, { repair: true, deleteExtra: cqlTable(job.to) })),
  );
  await run.once('work/repaired', async () => {
    // A row that only changed too often to be compared does not restart the soak.
    if (repairedRows(left) === 0) return;
    await tracker.poll();
    await cutover.saveProgress({ repairedAt: cutover.cluster.readAt });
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

const repairedRows = ({ repaired = 0, deleted = 0 }: VerifyCounts): number => repaired + deleted;

function foundText({ missing, extra, different }: VerifyCounts): string {
  return `the verification found ${missing} missing, ${extra} extra and ${different} different rows`;
}

function failureText(found: VerifyCounts, left: VerifyCounts, location: string): string {
  const causes = [
    left.rejected && `${left.rejected} have no valid new key: correct or delete them`,
    left.duplicates && `${left.duplicates} share a new key with another: change or delete them`,
    left.kept && `${left.kept} are covered by a newer write or tombstone in the new table: write them again`,
  ].filter(Boolean);
  const keyless = (found.rejected ?? 0) + (found.duplicates ?? 0);
  return [
    [foundText(found), `${repairedRows(left)} were repaired`, ...causes].join('; '),
    differences(found) > keyless && `The rows are listed in ${location}`,
    keyless > 0 && '`cassferry analyze` on the job file shows rows without a key of their own',
  ]
    .filter(Boolean)
    .join('. ');
}
