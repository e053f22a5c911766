/** The proof that nothing writes to the old table any more: two scans, and the nodes' write counts between them. */
import { cqlTable } from '../../model/cql/cql-names';
import type { OldTableState } from '../../model/cutover/cluster-state';
import { countsHaveChanged } from '../../model/cutover/gates';
import type { OldTableWatch } from '../../model/cutover/saved-progress';
import { RefusedError } from '../../model/errors/errors';
import type { DropCheck, RangeInput } from '../../model/workflow/cutover-steps';
import type { SavedValues } from '../run/saved-values';
import { step } from '../run/steps';
import { newExportId } from '../stages/prepare';
import { type CutoverRun, GateNotMet } from './cutover-run';
import { scanOldTable } from './scan';

/** Returns once the old table has been unchanged over a soak, its drop is approved, and it is still unchanged. */
export async function watchOldTable(cutover: CutoverRun): Promise<void> {
  const countsChanged = (): boolean => countsHaveChanged(cutover.state);
  if (!cutover.progress.watch) await takeFingerprints(cutover);
  // Only an operator can end this, by a confirmation, which restarts the phase.
  if (cutover.progress.watch?.stray) await cutover.stage('wait for an operator', () => cutover.pollUntil(() => false));
  await cutover.soak(countsChanged);
  await cutover.stage('check the old table', () => checkNoWrites(cutover));
  await cutover.waitForApproval(countsChanged);
  await cutover.stage('check the old table for the approval', async () => {
    await checkNoWrites(cutover);
    if (cutover.tracker.pending?.kind !== 'approve') throw new GateNotMet('the old table must be checked again');
    await updateWatch(cutover, { isApproved: true });
  });
}

/** Throws if a scan shows a write or a delete since the fingerprints. That invalidates any approval, and the archive. */
export async function checkUnchanged(cutover: CutoverRun, { readsAll = false } = {}): Promise<{ endedAt: number }> {
  const watch = watchOf(cutover);
  const found = cutover.run.variable('work/found', {});
  const compare = async (range: RangeInput): Promise<void> => {
    const { stray, endedAt = 0 } = await step('compareFingerprint', { ...range, watchId: watch.id, readsAll });
    found.stray ??= stray;
    found.endedAt = Math.max(found.endedAt ?? 0, endedAt);
  };
  await scanOldTable(cutover, 'scan the old table', compare, watch.ranges);
  if (!found.stray) return { endedAt: found.endedAt ?? 0 };
  await cutover.saveProgress({ watch: { ...watch, stray: found.stray, isApproved: false }, archive: null });
  throw new GateNotMet(`the old table ${cqlTable(cutover.job.from)} has changed since the writers left it`);
}

export async function checkBeforeDrop(cutover: CutoverRun): Promise<DropCheck> {
  const { writeCounts } = await countsBeforeScan(cutover);
  return { ...(await checkUnchanged(cutover, { readsAll: true })), writeCounts };
}

export function watchOf({ progress }: CutoverRun): OldTableWatch {
  if (progress.watch) return progress.watch;
  throw new GateNotMet('the old table has no fingerprints yet');
}

export function updateWatch(cutover: CutoverRun, changes: Partial<OldTableWatch>): Promise<void> {
  return cutover.saveProgress({ watch: { ...watchOf(cutover), ...changes } });
}

function takeFingerprints(cutover: CutoverRun): Promise<void> {
  const { run, tracker } = cutover;
  return cutover.stage('fingerprint the old table', async () => {
    const seen = run.variable('work/seen', { id: newExportId(), newest: 0 });
    const ranges = await scanOldTable(cutover, 'fingerprint the old table', async (range) => {
      const { newest } = await step('takeFingerprint', { ...range, watchId: seen.id });
      seen.newest = Math.max(seen.newest, newest);
    });
    await tracker.poll();
    const { readAt, confirmedAt = readAt } = cutover.cluster;
    const { id: tableId, writeCounts } = oldTableOf(cutover);
    // A write between the last confirmation and this scan is detected by its write time.
    const stray = seen.newest > Math.max(confirmedAt, cutover.progress.excusedUntil ?? 0) ? 'written' : undefined;
    tracker.update({ finding: undefined });
    await cutover.saveProgress({ watch: { id: seen.id, tableId, ranges, quietFrom: readAt, writeCounts, stray } });
  });
}

/** A hint or a restart also changes a node's write count. So a change restarts the soak, and needs no operator. */
async function checkNoWrites(cutover: CutoverRun): Promise<void> {
  const { state, tracker } = cutover;
  const before = await countsBeforeScan(cutover);
  await checkUnchanged(cutover);
  if (before.isDisturbed) await updateWatch(cutover, { quietFrom: before.quietFrom, writeCounts: before.writeCounts });
  await tracker.poll();
  if (before.isDisturbed || countsHaveChanged(state)) {
    throw new GateNotMet(
      "a node's count of writes to the old table changed, by a hint, a restart or a client's delete of an absent row, " +
        'so the soak begins again',
    );
  }
  tracker.markPassed();
}

/** The counts are read before the scan, so that a write which the scan misses shows in the next counts. */
function countsBeforeScan(cutover: CutoverRun): Promise<SavedValues['work/counts']> {
  const { state, run, tracker } = cutover;
  return run.once('work/counts', async () => {
    await tracker.poll();
    return { isDisturbed: countsHaveChanged(state), quietFrom: cutover.cluster.readAt, ...oldTableOf(cutover) };
  });
}

function oldTableOf({ cluster, job }: CutoverRun): OldTableState {
  if (cluster.oldTable) return cluster.oldTable;
  throw new RefusedError(
    `${cqlTable(job.from)} no longer exists, so there is nothing to archive or drop. Cancel the cutover.`,
  );
}
