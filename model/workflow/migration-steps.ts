/** What workflows send to their activities and get back: names, numbers and counts. Lists and rows stay in staging. */
import type { Job, JobRef, TableRef, TableSpec } from '../job/job';
import type { ExistingExport, JobResult, RowCounts } from '../results/results';
import type { WorkflowType } from './protocol';

export interface ExportRef {
  readonly job: JobRef;
  readonly exportId: string;
}

export interface TableInput extends ExportRef {
  readonly table: TableSpec;
}

export interface JobRequest {
  /** The workflow's argument, not yet checked. */
  readonly document: unknown;
  readonly workflow: WorkflowType;
  /** The ID that a new export would get. The workflow makes it, so that a retry cannot start a second export. */
  readonly newExportId: string;
}

export interface PreparedJob {
  readonly job: Job;
  /** See `jobIdentity`. */
  readonly identity: string;
  readonly tables: readonly TableRef[];
  readonly exportId: string;
  /** Set where the export is complete already. */
  readonly exported?: readonly ExportedTable[] | undefined;
  /** Set where the run did not start its export. */
  readonly existingExport?: ExistingExport | undefined;
}

/** Snapshots of one export are numbered from 0. */
export interface Epoch {
  readonly epoch: number;
}

export interface ExportPlanSummary {
  readonly chunks: number;
  readonly estimatedRows?: number | undefined;
}

export interface ExportedRows {
  /** The rows that were staged, not counting rejected ones. */
  readonly rows: number;
  readonly rejected: number;
}

export interface ExportedTable extends ExportedRows {
  readonly name: string;
  readonly warnings: readonly string[];
}

/** The imports of one export are numbered from 1. */
export interface ImportInput extends TableInput {
  readonly generation: number;
}

export interface ImportPlanSummary {
  readonly planId: string;
  readonly parts: number;
  /** Into how many ranges the search for colliding keys is divided. 0 where none is needed. */
  readonly keyRanges: number;
  readonly losses: readonly string[];
}

export interface PlannedImportInput extends ImportInput {
  readonly planId: string;
  /** The job's options of these names. The tasks of release 0.1.0 have neither. */
  readonly allowStale?: boolean;
  readonly reload?: boolean;
}

export type ImportWarnings = readonly { readonly name: string; readonly warning: string }[];

export interface CreatedTarget {
  readonly targetId: string;
  /** Whether it has indexes to create or to wait for after the load. */
  readonly hasIndexes?: boolean;
  readonly warnings?: readonly string[];
}

export interface CreatedTargetInput extends PlannedImportInput {
  readonly targetId: string;
}

/** Every step of a migration, in the order of use. Each may run twice, even concurrently with its retry. */
export interface MigrationSteps {
  /** Checks the job, its connections and its tables, and then chooses the export to make, continue or read. */
  prepareJob(request: JobRequest): Promise<PreparedJob>;

  /** Returns the export's snapshot if it is still there, and else takes a new one. */
  openSnapshot(input: ExportRef): Promise<Epoch>;
  /** This and the next two throw a SnapshotLostError when the export must go back to `openSnapshot`. */
  planExport(input: TableInput & Epoch): Promise<ExportPlanSummary>;
  exportChunk(input: TableInput & Epoch & { readonly chunk: number }): Promise<ExportedRows>;
  /** Lists a table's parts, and refuses too many rejects. A transform starts once this is done for all before it. */
  sealTable(input: TableInput & Epoch): Promise<void>;
  /** Writes the manifest. */
  sealExport(input: ExportRef & Epoch): Promise<readonly ExportedTable[]>;

  /** Returns the unfinished import of this export, or starts the next. */
  openImport(input: ExportRef): Promise<{ readonly generation: number }>;
  planImport(input: ImportInput & { readonly allowStale: boolean }): Promise<ImportPlanSummary>;
  /** The search for colliding keys: each part, then each range, then the final check, which may refuse the import. */
  sortKeys(input: PlannedImportInput & { readonly part: number }): Promise<{ readonly rows: number }>;
  compareKeys(input: PlannedImportInput & { readonly range: number }): Promise<void>;
  judgeKeys(input: PlannedImportInput): Promise<void>;
  /** Creates the keyspace and the table where they are absent. Two of these must not run at once. */
  createTarget(input: PlannedImportInput): Promise<CreatedTarget>;
  /** Its counts add up to the part's rows. The workflow adds the export's rejects, and checks the sum against `maxRejects`. */
  importPart(input: PlannedImportInput & { readonly targetId: string; readonly part: number }): Promise<RowCounts>;
  /** Creates the source's indexes on a table that the job created. Two of these must not run at once. */
  createIndexes(
    input: CreatedTargetInput,
  ): Promise<{ readonly names: readonly string[]; readonly refusals: readonly string[] }>;
  /** Its warnings name the nodes that it stopped waiting for. */
  awaitIndexes(
    input: CreatedTargetInput & { readonly names: readonly string[] },
  ): Promise<{ readonly warnings: readonly string[] }>;
  /** Records the import as complete, so that the next `run` makes a new export. */
  sealImport(
    input: ExportRef & { readonly generation: number; readonly result: JobResult },
  ): Promise<ImportWarnings | undefined>;
}
