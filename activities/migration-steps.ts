import type { Task } from '../model/task/task';
import type { MigrationSteps } from '../model/workflow/steps';
import type { Connections } from './context/connections';
import { exportChunk } from './export/export-chunk';
import { planExport } from './export/plan-export';
import { sealExport, sealTable } from './export/seal';
import { openSnapshot } from './export/snapshots';
import { openImport } from './import/generations';
import { importPart } from './import/import-part';
import { awaitIndexes, createIndexes } from './import/indexes';
import { compareKeys } from './import/keys/compare-keys';
import { judgeKeys } from './import/keys/judge-keys';
import { sortKeys } from './import/keys/sort-keys';
import { openTarget } from './import/open-target';
import { planImport } from './import/plan-import';
import { sealImport } from './import/seal-import';
import { prepareJob } from './prepare/prepare-job';

/** Steps as plain functions, which run without Temporal. */
export type PlainSteps<Steps> = {
  readonly [Name in keyof Steps]: Steps[Name] extends (input: infer Input) => infer Output
    ? (connections: Connections, input: Input, task: Task) => Output
    : never;
};

export const migrationSteps: PlainSteps<MigrationSteps> = {
  prepareJob,
  openSnapshot,
  planExport,
  exportChunk,
  sealTable,
  sealExport,
  openImport,
  planImport,
  sortKeys,
  compareKeys,
  judgeKeys,
  createTarget: openTarget,
  importPart,
  createIndexes,
  awaitIndexes,
  sealImport,
};
