import type { CutoverJob } from '../cutover/job';
import type { JobRef } from '../job/job';
import type { AnalysisFigures } from './result';

/** A workflow's argument, not yet checked, or a cutover's checked job. The latter is never sampled. */
export type AnalysisSubject = { readonly document: unknown } | { readonly cutover: CutoverJob };

export interface AnalysisRef {
  readonly job: JobRef;
  readonly analysisId: string;
}

export interface AnalysedTable {
  readonly name: string;
  /** Its index in the analysis. */
  readonly index: number;
  readonly chunks: number;
  readonly estimatedRows?: number | undefined;
}

export interface PreparedAnalysis extends AnalysisRef {
  /** See `analysisIdentity`. */
  readonly identity: string;
  readonly tables: readonly AnalysedTable[];
  readonly concurrency?: number | undefined;
  readonly rowsPerSecond?: number | undefined;
}

export interface AnalysisInput extends AnalysisRef {
  readonly table: AnalysedTable;
}

export type AnalysisChunkInput = AnalysisInput & { readonly chunk: number };

/** The activities of an analysis, in the order of use. Each may run twice, even at the same time as its own retry. */
export interface AnalysisSteps {
  /** Checks the job, chooses the keys to measure, and divides each table into chunks. */
  prepareAnalysis(request: AnalysisSubject & { readonly analysisId: string }): Promise<PreparedAnalysis>;
  /** Measures the partitions that are entirely in a chunk, and stores partial totals for the others. */
  measureChunk(input: AnalysisChunkInput): Promise<{ readonly rows: number }>;
  /** Divides the partial totals into hash ranges that each fit in memory. */
  planRegrouping(input: AnalysisInput): Promise<{ readonly ranges: number }>;
  regroupRange(input: AnalysisInput & { readonly range: number }): Promise<void>;
  /** Stores the analysis, and removes its working files. */
  finishAnalysis(input: AnalysisRef & { readonly tables: number }): Promise<AnalysisFigures>;
}
