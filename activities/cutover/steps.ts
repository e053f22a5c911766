import type { CutoverSteps } from '../../model/workflow/cutover-steps';
import type { PlainSteps } from '../context/plain-steps';
import { cleanNode, planCleanup } from './cleanup';
import { withControl } from './context';
import { openCopy } from './copies';
import { discardChecks, keepDifferingKeys } from './differences';
import { checkDrop, dropOldTable } from './drop';
import { recordRequest } from './history';
import { movePhase } from './move-phase';
import { lookAtCutover } from './poll';
import { noteEvidence, readEvidence } from './progress';
import { compareFingerprint, divideOldTable, fillMap, replayDeletes, takeFingerprint } from './scans';
import { copyIndexes } from './schema';
import { claimTables, prepareCutover, withdrawCutover } from './start';

export const cutoverSteps: PlainSteps<CutoverSteps> = {
  prepareCutover,
  claimTables,
  lookAtCutover,
  movePhase,
  vouchForWriters: (connections, { job, phase }) => withControl(connections, job, (control) => control.confirm(phase)),
  emptyNewTable: (connections, { job }, task) =>
    task.waitFor(withControl(connections, job, (control) => control.empty())),
  withdrawCutover,
  readEvidence,
  noteEvidence,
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
