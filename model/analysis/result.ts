/** What an analysis finds. The `Figures` hold no row value, so a workflow may return them. The rest stays in staging. */

import type { AnalysisSettings } from '../job/analysis-options';
import type { JobResult } from '../results/results';
import { counted } from '../text/counts';

export const ANALYSIS_FORMAT = 1;

export const MEASURES = ['rows', 'cells', 'bytes'] as const;
export type Measure = (typeof MEASURES)[number];

export function byMeasure<T>(make: (measure: Measure) => T): Record<Measure, T> {
  return { rows: make('rows'), cells: make('cells'), bytes: make('bytes') };
}

export interface Percentiles {
  readonly p50: number;
  readonly p99: number;
  readonly max: number;
}

/** How many partitions there are, and what one holds. */
export interface PartitionSizes extends Readonly<Record<Measure, Percentiles>> {
  readonly partitions: number;
}

/** The last four are candidates. `completed` is the job's key with the rest of the source's key added to it. */
export type KeyKind = 'today' | 'job' | 'column' | 'time' | 'hash' | 'completed';

export interface KeyFigures {
  readonly kind: KeyKind;
  /** As CQL writes it. */
  readonly primaryKey: string;
  /** `rounded`: p50 and p99 are up to 1% too high. `sampled`: all sizes and counts of partitions are estimates. */
  readonly accuracy: 'exact' | 'rounded' | 'sampled';
  readonly measured: PartitionSizes;
  /** After growth, and then an estimate. */
  readonly projected: PartitionSizes;
  /** The partitions that are past a limit after growth. */
  readonly oversized: number;
  readonly fits: boolean;
  /** Whether its partition key has a time bucket, so that new data adds partitions instead of growing old ones. */
  readonly isTimeBucketed: boolean;
  /** Rows that would overwrite another. This and the next two count what was read, and are never scaled up. */
  readonly collisions: number;
  /** Rows whose key Cassandra would reject, because it is null, empty or too long. */
  readonly nullKeys: number;
  /** New partitions that several old ones would share, where a cutover cannot allow that. */
  readonly sharedPartitions: number;
  /** `unproven`: a sample showed none of the three, and the key's columns do not rule them out. */
  readonly safety: 'safe' | 'unproven' | 'unsafe';
}

export interface Recommendation {
  /** Its index in `keys`. */
  readonly key: number;
  /** YAML that replaces the same settings of the job's table, or of its `cutover`. */
  readonly lines: readonly string[];
  /** Which queries would span partitions, a sentence each. */
  readonly spans: readonly string[];
  /** Ways in which the key could still lose or duplicate a row. */
  readonly warnings?: readonly string[];
}

export interface TableFigures<Key = KeyFigures> {
  readonly name: string;
  readonly basis: 'scan' | 'sample' | 'export';
  readonly exportId?: string | undefined;
  /** The rows that were read. */
  readonly rows: number;
  /** Old partitions that have static values and no row. */
  readonly staticOnlyPartitions: number;
  /** Rows with a value that does not fit its target type. An import rejects them, and no figure includes them. */
  readonly unconvertible: number;
  readonly keys: readonly Key[];
  /** Absent where no key both fits and keeps every row. */
  readonly recommendation?: Recommendation | undefined;
  readonly notes: readonly string[];
}

export interface AnalysisFigures<Key = KeyFigures> {
  readonly analysisId: string;
  /** The address of the stored analysis. */
  readonly location: string;
  readonly settings: AnalysisSettings;
  readonly tables: readonly TableFigures<Key>[];
}

export interface AnalysisResult extends JobResult {
  readonly analysis?: AnalysisFigures | undefined;
}

/** A key's columns, with their values as text. */
export type ExampleKey = Readonly<Record<string, string | null>>;

export interface ExamplePartition extends Readonly<Record<Measure, number>> {
  readonly key: ExampleKey;
}

/** The partitions of more than half of `upTo`, and at most `upTo`, which is a power of two. */
export interface HistogramBin {
  readonly upTo: number;
  readonly partitions: number;
}

export interface StoredKey extends KeyFigures {
  /** Of the measured sizes. */
  readonly histograms: Readonly<Record<Measure, readonly HistogramBin[]>>;
  readonly examples: {
    /** By bytes, largest first. */
    readonly largest: readonly ExamplePartition[];
    readonly collisions: readonly ExampleKey[];
    /** The rows are named by today's key, where there is one. */
    readonly nullKeys: readonly ExampleKey[];
  };
}

export interface StoredAnalysis extends AnalysisFigures<StoredKey> {
  readonly formatVersion: number;
  readonly job: string;
  readonly completedAt: string;
}

/** What makes a key unsafe, as phrases. */
export function lossesOf({ collisions, nullKeys, sharedPartitions }: KeyFigures): string[] {
  const phrase = (count: number, noun: string, rest: string): string[] =>
    count > 0 ? [`${counted(count, noun)} ${rest}`] : [];
  return [
    ...phrase(collisions, 'row', 'would collide with another'),
    ...phrase(nullKeys, 'row', 'would have a null key'),
    ...phrase(
      sharedPartitions,
      'new partition',
      'would combine rows of several old partitions, which the dual writers could not tell apart',
    ),
  ];
}
