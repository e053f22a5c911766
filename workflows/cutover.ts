import type { JobResult } from '../model/results/results';
import { analyzeCutover } from './analyze';
import { backfill, copyIndexes } from './cutover/copy';
import { CutoverRun } from './cutover/cutover-run';
import { handleCutoverMessages } from './cutover/messages';
import { watchOldTable } from './cutover/old-table';
import { archiveOldTable, cleanUp, dropOldTable } from './cutover/retire';
import { type Runbook, runPhases } from './cutover/run-phases';
import { CutoverTracker } from './cutover/tracker';
import { verify } from './cutover/verify';
import { runJob } from './run/run-job';
import type { RunState } from './run/run-state';
import { step } from './run/steps';
import { withConsistency } from './run/tuning';

/** Changes a live table's primary key. The phase is stored in Cassandra, so a new workflow continues an earlier one. */
export function cutover(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const tracker = new CutoverTracker(run);
    handleCutoverMessages(tracker);
    const { job, identity, hasStarted, history, levels } = await run.once('cutover/prepare', () =>
      step('prepareCutover', { document }),
    );
    run.updateMemo({ identity });
    tracker.history.open(history);
    tracker.update({ job, isStarting: !hasStarted });

    if (!hasStarted) await analyzeCutover(run, { ...job, table: withConsistency(job.table, levels) });
    await run.once('cutover/claim', () => step('claimTables', { job }), 'create tables');
    await runPhases(await CutoverRun.open(tracker, job), RUNBOOK);
    await tracker.history.saved();
  });
}

/** What happens in each phase. A failed gate throws, and the phase then restarts. Finished work is skipped. */
const RUNBOOK: Runbook = {
  async 'old-only'(cutover) {
    const { job, cluster, progress } = cutover;
    await cutover.waitForWriters();
    if (!cluster.emptied) await cutover.stage('empty the new table', () => step('emptyNewTable', { job }));
    if (cluster.hasMoved || progress.wasWithdrawn) await cutover.waitForApproval();
    await cutover.enterNextPhase();
  },

  async 'dual-write'(cutover) {
    await cutover.waitForWriters();
    await backfill(cutover);
    await copyIndexes(cutover);
    await verify(cutover, 'verify');
    await cutover.waitForApproval();
    await verify(cutover, 'verify for the approval');
    await cutover.enterNextPhase();
  },

  async 'read-new'(cutover) {
    await cutover.waitForWriters();
    await copyIndexes(cutover);
    await cutover.soak();
    await verify(cutover, 'verify');
    await cutover.waitForApproval();
    await verify(cutover, 'verify for the approval');
    await cutover.enterNextPhase();
  },

  async 'new-only'(cutover) {
    await cutover.waitForWriters();
    await copyIndexes(cutover);
    await watchOldTable(cutover);
    await cutover.enterNextPhase();
  },

  async retired(cutover) {
    await copyIndexes(cutover);
    await archiveOldTable(cutover);
    await dropOldTable(cutover);
    await cleanUp(cutover);
  },
};
