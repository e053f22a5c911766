import { Frequencies, type FrequencyRecord } from '../../model/analysis/frequencies';
import { type CollisionSearch, collisionSearches, type KeyPlan } from '../../model/analysis/key-plan';
import { byMeasure, type ExampleKey, type ExamplePartition, MEASURES, type Measure } from '../../model/analysis/result';
import { withRole } from '../../model/cql/table-schema';
import type { AnalysisSettings } from '../../model/job/analysis-options';
import type { MappedColumn } from '../../model/mapping/mapping';
import { addCounts } from '../../model/results/results';
import type { GroupTotals } from './group-totals';
import type { TablePlan } from './records';
import { cellsOfId, exampleOf } from './row-values';

const EXAMPLES = 5;
/** With more distinct sizes than this, sizes are rounded. Those of the job's own key never are. */
const MAX_DISTINCT_SIZES = 20_000;

/** Rows that a key would lose, with a few examples. */
export interface LostRows {
  count: number;
  readonly examples: ExampleKey[];
}

export function addLostRows(lost: LostRows, count: number, examples: () => readonly ExampleKey[]): void {
  lost.count += count;
  if (lost.examples.length < EXAMPLES) lost.examples.push(...examples().slice(0, EXAMPLES - lost.examples.length));
}

interface KeyRecord {
  readonly sizes: Readonly<Record<Measure, FrequencyRecord>>;
  readonly counts: { oversized: number; mixed: number };
  readonly largest: readonly ExamplePartition[];
  readonly nullKeys: LostRows;
}

/** The partition statistics of one key. */
export class KeyStatistics {
  readonly sizes: Readonly<Record<Measure, Frequencies>>;
  /** A `mixed` partition has rows from several source partitions. */
  readonly counts = { oversized: 0, mixed: 0 };
  readonly nullKeys: LostRows = { count: 0, examples: [] };
  /** The factor by which each partition grows. Without clustering columns, growth adds partitions instead. */
  readonly growth: number;
  largest: ExamplePartition[] = [];
  readonly #partitionKey: readonly MappedColumn[];

  constructor(
    readonly plan: KeyPlan,
    private readonly settings: AnalysisSettings,
  ) {
    this.sizes = byMeasure(() => new Frequencies(plan.kind === 'job' ? undefined : MAX_DISTINCT_SIZES));
    this.growth = withRole(plan.columns, 'clustering').length > 0 ? settings.growth : 1;
    this.#partitionKey = withRole(plan.columns, 'partition');
  }

  /**
   * In a sample, a partition that comes from one source partition is complete, so its count is scaled up. One that
   * comes from several is incomplete, so its size is scaled up.
   */
  addPartition(id: string, totals: GroupTotals): void {
    const { sample, maxCells, maxBytes } = this.settings;
    const isMixed = Number.isNaN(totals.sourcePartition);
    const [seen, weight] = isMixed ? [sample, 1] : [1, 1 / sample];
    const rows = Math.round(totals.rows / seen);
    const cells = Math.round(totals.cells / seen) + totals.staticCells;
    const bytes = Math.round(totals.bytes / seen) + totals.headerBytes;
    this.sizes.rows.add(rows, weight);
    this.sizes.cells.add(cells, weight);
    this.sizes.bytes.add(bytes, weight);
    if (isMixed) this.counts.mixed++;
    if (Math.round(cells * this.growth) > maxCells || Math.round(bytes * this.growth) > maxBytes)
      this.counts.oversized += weight;
    if (bytes > (this.largest[EXAMPLES - 1]?.bytes ?? 0))
      this.#rank([{ key: exampleOf(this.#partitionKey, cellsOfId(id)), rows, cells, bytes }]);
  }

  merge({ sizes, counts, largest, nullKeys }: KeyRecord): void {
    for (const measure of MEASURES) this.sizes[measure].merge(sizes[measure]);
    addCounts(this.counts, counts);
    addLostRows(this.nullKeys, nullKeys.count, () => nullKeys.examples);
    this.#rank(largest);
  }

  toJSON(): KeyRecord {
    const { counts, largest, nullKeys } = this;
    return { sizes: byMeasure((measure) => this.sizes[measure].toJSON()), counts, largest, nullKeys };
  }

  #rank(more: readonly ExamplePartition[]): void {
    this.largest = [...this.largest, ...more].sort((a, b) => b.bytes - a.bytes).slice(0, EXAMPLES);
  }
}

export interface StatisticsRecord {
  readonly counts: TableStatistics['counts'];
  readonly keys: readonly KeyRecord[];
  readonly collisions: readonly LostRows[];
}

/** The statistics of some of a table's rows or groups. Those of all its tasks are merged at the end. */
export class TableStatistics {
  readonly counts = { rows: 0, staticOnlyPartitions: 0, unconvertible: 0 };
  readonly keys: readonly KeyStatistics[];
  readonly searches: readonly (CollisionSearch & { readonly lost: LostRows })[];

  constructor({ keys, settings }: TablePlan) {
    this.keys = keys.map((key) => new KeyStatistics(key, settings));
    this.searches = collisionSearches(keys).map((search) => ({ ...search, lost: { count: 0, examples: [] } }));
  }

  /** Adds a complete group. `grouping` is an index into the keys, followed by the collision searches. */
  addGroup(grouping: number, id: string, totals: GroupTotals): void {
    const search = grouping >= this.keys.length ? this.searches[grouping - this.keys.length] : undefined;
    if (!search) this.keys[grouping]?.addPartition(id, totals);
    else if (totals.rows > 1)
      addLostRows(search.lost, totals.rows - 1, () => [exampleOf(search.columns, cellsOfId(id))]);
  }

  merge({ counts, keys, collisions }: StatisticsRecord): void {
    addCounts(this.counts, counts);
    for (const [index, key] of keys.entries()) this.keys[index]?.merge(key);
    for (const [index, { lost }] of this.searches.entries())
      addLostRows(lost, collisions[index]?.count ?? 0, () => collisions[index]?.examples ?? []);
  }

  toJSON(): StatisticsRecord {
    const collisions = this.searches.map(({ lost }) => lost);
    return { counts: this.counts, keys: this.keys.map((key) => key.toJSON()), collisions };
  }
}
