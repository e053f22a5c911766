import type { CutoverSteps } from '../../model/workflow/cutover-steps';
import type { PlainSteps } from '../context/plain-steps';
import { cleanNode, planCleanup } from './cleanup';
import { withControl } from './context';
import { openCopy } from './copies';
import { discardChecks, keepDifferingKeys } from './differences';
import { checkDrop, dropOldTable } from './drop';
import { recordRequest } from './history';
import { pollCutover } from './poll';
import { readProgress, saveProgress } from './progress';
import { compareFingerprint, divideOldTable, fillMap, replayDeletes, takeFingerprint } from './scans';
import { copyIndexes } from './schema';
import { prepareCutover, setUpCutover, withdrawCutover } from './start';

/** The keys are the activity types in workflow histories, so they never change. */
export const cutoverSteps: PlainSteps<CutoverSteps> = {
  prepareCutover,
  claimTables: setUpCutover,
  lookAtCutover: pollCutover,
  async movePhase(connections, { job, step, back, seenAt }) {
    await withControl(connections, job, (control) => (back ? control.rollback(step) : control.advance(step, seenAt)));
  },
  vouchForWriters: (connections, { job, phase }) => withControl(connections, job, (control) => control.confirm(phase)),
  emptyNewTable: (connections, { job }, task) =>
    task.waitFor(withControl(connections, job, (control) => control.empty())),
  withdrawCutover,
  readEvidence: readProgress,
  noteEvidence: saveProgress,
  recordRequest,
  openCopy,
  copyIndexes,
  keepDifferingKeys,
  discardChecks,
  divideOldTable,
  fillMap,
  replayDeletes,
  takeFingerprint,
  compareFingerprint,
  checkDrop,
  dropOldTable,
  planCleanup,
  cleanNode,
};
