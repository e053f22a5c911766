import type { JobResult } from '../model/results/results';
import { analyzeCutover } from './analyze';
import { atLevels, backfill, copyIndexes } from './cutover/copy';
import { CutoverRun } from './cutover/cutover-run';
import { followPhases, type Runbook } from './cutover/follow-phases';
import { answerOperators } from './cutover/messages';
import { proveOldTableIdle } from './cutover/old-table';
import { archiveOldTable, cleanUp, dropOldTable } from './cutover/retire';
import { StatusBoard } from './cutover/status-board';
import { verify } from './cutover/verify';
import { runJob } from './run/run-job';
import type { RunState } from './run/run-state';
import { step } from './run/steps';

/** Changes a live table's primary key. The phase is Cassandra's to say, so a new workflow goes on where another stopped. */
export function cutover(document: unknown, carried?: RunState): Promise<JobResult> {
  return runJob(document, carried, async (run) => {
    const board = new StatusBoard(run);
    answerOperators(board);
    const { job, identity, hasStarted, history, levels } = await run.once('cutover/prepare', () =>
      step('prepareCutover', { document }),
    );
    run.remember({ identity });
    board.history.open(history);
    board.update({ job, isStarting: !hasStarted });

    if (!hasStarted) await analyzeCutover(run, { ...job, table: atLevels(job.table, levels) });
    await run.once('cutover/claim', () => step('claimTables', { job }), 'create tables');
    await followPhases(await CutoverRun.open(board, job), RUNBOOK);
    await board.history.saved();
  });
}

/** What happens in each phase. A failed gate throws, and the phase's work then starts again from its top. */
const RUNBOOK: Runbook = {
  async 'old-only'(cutover) {
    const { job, standing, evidence } = cutover.state;
    await cutover.writersConfirmed();
    if (!standing.emptied) await cutover.stage('empty the new table', () => step('emptyNewTable', { job }));
    if (standing.hasMoved || evidence.wasWithdrawn) await cutover.approval();
    await cutover.advance();
  },

  async 'dual-write'(cutover) {
    await cutover.writersConfirmed();
    await backfill(cutover);
    await copyIndexes(cutover);
    await verify(cutover, 'verify');
    await cutover.approval();
    await verify(cutover, 'verify for the approval');
    await cutover.advance();
  },

  async 'read-new'(cutover) {
    await cutover.writersConfirmed();
    await copyIndexes(cutover);
    await cutover.soak();
    await verify(cutover, 'verify');
    await cutover.approval();
    await verify(cutover, 'verify for the approval');
    await cutover.advance();
  },

  async 'new-only'(cutover) {
    await cutover.writersConfirmed();
    await copyIndexes(cutover);
    await proveOldTableIdle(cutover);
    await cutover.advance();
  },

  async retired(cutover) {
    await copyIndexes(cutover);
    await archiveOldTable(cutover);
    await dropOldTable(cutover);
    await cleanUp(cutover);
  },
};
