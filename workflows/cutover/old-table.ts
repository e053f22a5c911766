/** The proof that nothing writes the old table any more: two scans, and the nodes' own counts of writes in between. */
import { cqlTable } from '../../model/cql/cql-names';
import type { OldTableState } from '../../model/cutover/cluster-state';
import { countsHaveChanged } from '../../model/cutover/gates';
import type { OldTableWatch } from '../../model/cutover/saved-progress';
import { RefusedError } from '../../model/errors/errors';
import type { DropCheck } from '../../model/workflow/cutover-steps';
import type { SavedValues } from '../run/saved-values';
import { step } from '../run/steps';
import { newExportId } from '../stages/prepare';
import { type CutoverRun, GateNotMet } from './cutover-run';
import { scanOldTable } from './scan';

/** Returns once the old table has been unchanged over a soak, its drop is approved, and it is unchanged still. */
export async function watchOldTable(cutover: CutoverRun): Promise<void> {
  const { state } = cutover;
  const isDisturbed = (): boolean => countsHaveChanged(state);
  if (!state.evidence.watch) await takeFingerprints(cutover);
  // Only an operator can end this, by a confirmation, which starts the phase again.
  if (state.evidence.watch?.stray) await cutover.stage('wait for an operator', () => cutover.pollUntil(() => false));
  await cutover.soak(isDisturbed);
  await cutover.stage('check the old table', () => checkQuiet(cutover));
  await cutover.waitForApproval(isDisturbed);
  await cutover.stage('check the old table for the approval', async () => {
    await checkQuiet(cutover);
    if (cutover.board.pending?.kind !== 'approve') throw new GateNotMet('the old table must be checked again');
    await updateWatch(cutover, { isApproved: true });
  });
}

/** Throws where a scan shows a write or a delete since the fingerprints. That voids any approval, and the archive. */
export async function checkUnchanged(cutover: CutoverRun, { readsAll = false } = {}): Promise<{ endedAt: number }> {
  const watch = watchOf(cutover);
  const found = cutover.run.variable('work/found', {});
  const compare: Parameters<typeof scanOldTable>[2] = async (range) => {
    const { stray, endedAt = 0 } = await step('compareFingerprint', { ...range, watchId: watch.id, readsAll });
    found.stray ??= stray;
    found.endedAt = Math.max(found.endedAt ?? 0, endedAt);
  };
  await scanOldTable(cutover, 'scan the old table', compare, watch.ranges);
  if (!found.stray) return { endedAt: found.endedAt ?? 0 };
  await cutover.saveProgress({ watch: { ...watch, stray: found.stray, isApproved: false }, archive: null });
  throw new GateNotMet(`the old table ${cqlTable(cutover.state.job.from)} has changed since the writers left it`);
}

export async function checkBeforeDrop(cutover: CutoverRun): Promise<DropCheck> {
  const { writeCounts } = await countsBeforeScan(cutover);
  return { ...(await checkUnchanged(cutover, { readsAll: true })), writeCounts };
}

export function watchOf({ state }: CutoverRun): OldTableWatch {
  if (state.evidence.watch) return state.evidence.watch;
  throw new GateNotMet('the old table has no fingerprints yet');
}

export function updateWatch(cutover: CutoverRun, changes: Partial<OldTableWatch>): Promise<void> {
  return cutover.saveProgress({ watch: { ...watchOf(cutover), ...changes } });
}

function takeFingerprints(cutover: CutoverRun): Promise<void> {
  const { state, run, board } = cutover;
  return cutover.stage('fingerprint the old table', async () => {
    const seen = run.variable('work/seen', { id: newExportId(), newest: 0 });
    const ranges = await scanOldTable(cutover, 'fingerprint the old table', async (range) => {
      const { newest } = await step('takeFingerprint', { ...range, watchId: seen.id });
      seen.newest = Math.max(seen.newest, newest);
    });
    await board.poll();
    const { confirmedAt = state.standing.readAt, readAt } = state.standing;
    const { id: tableId, writeCounts } = oldTableOf(cutover);
    // A write that came between the last confirmation and this scan shows by its time.
    const stray = seen.newest > Math.max(confirmedAt, state.evidence.excusedUntil ?? 0) ? 'written' : undefined;
    board.update({ finding: undefined });
    await cutover.saveProgress({ watch: { id: seen.id, tableId, ranges, quietFrom: readAt, writeCounts, stray } });
  });
}

/** A count can change with no stray writer, by a hint or a restart. So it calls for another soak, and for no operator. */
async function checkQuiet(cutover: CutoverRun): Promise<void> {
  const { state, board } = cutover;
  const before = await countsBeforeScan(cutover);
  await checkUnchanged(cutover);
  if (before.isDisturbed) await updateWatch(cutover, { quietFrom: before.quietFrom, writeCounts: before.writeCounts });
  await board.poll();
  if (before.isDisturbed || countsHaveChanged(state)) {
    throw new GateNotMet(
      "a node's count of writes to the old table changed, by a hint, a restart or a client's delete of an absent row, " +
        'so the soak begins again',
    );
  }
  board.markPassed();
}

/** The counts are read before the scan, so that a write which the scan misses shows in the next counts. */
function countsBeforeScan(cutover: CutoverRun): Promise<SavedValues['work/counts']> {
  const { state, run, board } = cutover;
  return run.once('work/counts', async () => {
    await board.poll();
    return { isDisturbed: countsHaveChanged(state), quietFrom: state.standing.readAt, ...oldTableOf(cutover) };
  });
}

function oldTableOf({ state: { standing, job } }: CutoverRun): OldTableState {
  if (standing.oldTable) return standing.oldTable;
  throw new RefusedError(`${cqlTable(job.from)} is gone, so there is nothing to archive or drop. Cancel the cutover.`);
}
