/** Everything that copies from the old table to the new: the backfill, and the repairs of a verification. */
import { cqlTable } from '../../model/cql-names';
import type { CopyPurpose } from '../../model/cutover/steps';
import type { JobOptions } from '../../model/job/schema';
import type { VerifyCounts } from '../../model/results';
import { step } from '../run/steps';
import { exportStage } from '../stages/export';
import { importStage, sealImport } from '../stages/import';
import { newExportId, RunningJob } from '../stages/prepare';
import { verifyStage } from '../stages/verify';
import { type CutoverRun, GateShut } from './cutover-run';
import { scanOldTable } from './scan';

export function newCopyId(purpose: CopyPurpose): string {
  return `${newExportId()}-${purpose}`;
}

/** The old table as a job that the stages of a migration can work on. It continues the export, if that has begun. */
export async function openCopy(
  { run, state }: CutoverRun,
  purpose: CopyPurpose,
  exportId?: string,
  options: JobOptions = {},
): Promise<RunningJob> {
  const prepared = await run.once('work/open', () => {
    run.state.tables = [];
    return step('openCopy', { job: state.job, purpose, exportId: exportId ?? newCopyId(purpose) });
  });
  return new RunningJob(run, {
    ...prepared,
    job: { ...prepared.job, options: { ...prepared.job.options, ...options } },
  });
}

/** Copies every row through Parquet with its own write times, so that it loses to whatever the writers have done since. */
export async function backfill(cutover: CutoverRun): Promise<void> {
  const { state, run } = cutover;
  if (state.evidence.backfilled) return;
  await cutover.stage('backfill', async () => {
    if (state.evidence.backfillId === undefined) {
      await fillMap(cutover);
      await cutover.note({ backfillId: newCopyId('backfill') });
    }
    const copy = await openCopy(cutover, 'backfill', state.evidence.backfillId);
    const generation = await importStage(copy, await exportStage(copy));
    await replayDeletes(cutover);
    await sealImport(copy, generation);
    await cutover.note({ backfilled: copy.resultOf(state.job.table) });
    run.state.verified = false;
  });
}

/** Compares the new table with the live old one, and excuses nothing. What differs is repaired, and the gate stays shut. */
export async function verify(cutover: CutoverRun, name: string): Promise<void> {
  const { state, run, board } = cutover;
  await cutover.stage('finish a repair', async () => state.evidence.isMending && finishRepair(cutover));
  await cutover.stage(name, async () => {
    const found = await run.once('work/found', async () => {
      await run.once('work/journal', () => board.look());
      const copy = await openCopy(cutover, 'check');
      await exportStage(copy);
      return compare(copy);
    });
    const isClean = differences(found) === 0;
    const left = isClean ? found : await repair(cutover);
    const kept = await step('discardChecks', { job: state.job, before: newExportId() });
    showCounts(cutover, found);
    if (!isClean) throw new GateShut(`${findingOf(found, left)}. The rows are listed in ${kept.differences}`);
    board.update({ hasPassed: true, finding: undefined });
  });
}

/** Puts the backfill's counts back into the job's result, which each later export counts its own rows into. */
export function showCounts({ run, state }: CutoverRun, verify?: VerifyCounts): void {
  const { backfilled } = state.evidence;
  run.state.tables = backfilled ? [{ ...backfilled, ...(verify && { verify }) }] : [];
  if (verify) run.state.verified = differences(verify) === 0;
}

async function compare(copy: RunningJob): Promise<VerifyCounts> {
  const [verdict] = await verifyStage(copy);
  if (!verdict) throw new Error('The verification covered no table.');
  copy.run.forget('verify/');
  return verdict.counts;
}

async function repair(cutover: CutoverRun): Promise<VerifyCounts> {
  const { state, run, board } = cutover;
  await run.once('work/mending', () => cutover.note({ isMending: true }));
  const left = await run.once('work/left', async () =>
    compare(await openCopy(cutover, 'check', undefined, { repair: true, deleteExtra: cqlTable(state.job.to) })),
  );
  await run.once('work/repaired', async () => {
    // A row that was only too busy to be judged is no reason for another soak.
    if (mended(left) === 0) return;
    await board.look();
    await cutover.note({ repairedAt: state.standing.readAt });
  });
  await finishRepair(cutover);
  return left;
}

/** A repaired row may be in no partition map, and a repair may have raced a delete. */
async function finishRepair(cutover: CutoverRun): Promise<void> {
  await fillMap(cutover);
  await replayDeletes(cutover);
  await cutover.note({ isMending: false });
}

async function fillMap(cutover: CutoverRun): Promise<void> {
  await scanOldTable(cutover, 'map partitions', async (range) => (await step('fillMap', range)).rows);
}

function replayDeletes({ run, state: { job } }: CutoverRun): Promise<void> {
  return run.once('work/replay', () => step('replayDeletes', { job }), 'replay deletes and statics');
}

const differences = ({ missing, extra, different }: VerifyCounts): number => missing + extra + different;
const mended = ({ repaired = 0, deleted = 0 }: VerifyCounts): number => repaired + deleted;

function findingOf(found: VerifyCounts, left: VerifyCounts): string {
  const { missing, extra, different } = found;
  const causes = [
    left.rejected && `${left.rejected} have no valid new key: correct or delete them`,
    left.duplicates && `${left.duplicates} share a new key with another: change or delete them`,
    left.kept && `${left.kept} are covered by a newer write or tombstone in the new table: write them again`,
  ].filter(Boolean);
  return [
    `the verification found ${missing} missing, ${extra} extra and ${different} different rows`,
    `${mended(left)} were repaired`,
    ...causes,
  ].join('; ');
}
