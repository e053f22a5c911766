import type { MigrationSteps } from '../model/workflow/migration-steps';
import type { PlainSteps } from './context/plain-steps';
import { exportChunk } from './export/export-chunk';
import { finalizeExport, finalizeTable } from './export/finalize-export';
import { planExport } from './export/plan-export';
import { openSnapshot } from './export/snapshots';
import { finalizeImport } from './import/finalize-import';
import { importPart } from './import/import-part';
import { awaitIndexes, createIndexes } from './import/indexes';
import { checkKeys } from './import/keys/check-keys';
import { compareKeys } from './import/keys/compare-keys';
import { sortKeys } from './import/keys/sort-keys';
import { openImport } from './import/open-import';
import { openTarget } from './import/open-target';
import { planImport } from './import/plan-import';
import { prepareJob } from './prepare/prepare-job';

export const migrationSteps: PlainSteps<MigrationSteps> = {
  prepareJob,
  openSnapshot,
  planExport,
  exportChunk,
  sealTable: finalizeTable,
  sealExport: finalizeExport,
  openImport,
  planImport,
  sortKeys,
  compareKeys,
  judgeKeys: checkKeys,
  createTarget: openTarget,
  importPart,
  createIndexes,
  awaitIndexes,
  sealImport: finalizeImport,
};
