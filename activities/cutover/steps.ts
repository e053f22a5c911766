import type { CutoverSteps } from '../../model/cutover/steps';
import type { PlainSteps } from '../migration-steps';
import { cleanNode, planCleanup } from './cleanup';
import { withControl } from './context';
import { openCopy } from './copies';
import { discardChecks, keepDifferingKeys } from './differences';
import { checkDrop, dropOldTable } from './drop';
import { noteEvidence, readEvidence } from './evidence';
import { recordRequest } from './history';
import { lookAtCutover } from './look';
import { movePhase } from './move';
import { compareFingerprint, divideOldTable, fillMap, replayDeletes, takeFingerprint } from './scans';
import { copyIndexes } from './schema';
import { claimTables, prepareCutover, withdrawCutover } from './start';

export const cutoverSteps: PlainSteps<CutoverSteps> = {
  prepareCutover,
  claimTables,
  lookAtCutover,
  movePhase,
  vouchForWriters: (connections, { job, phase }) => withControl(connections, job, (control) => control.vouch(phase)),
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
