import { ShuffleWriter } from '../../connectors/staging/shuffle-file';
import { determinesPartition } from '../../model/analysis/key-plan';
import type { ExampleKey } from '../../model/analysis/result';
import { isKeyColumn, withRole } from '../../model/cql/table-schema';
import type { MappedColumn } from '../../model/mapping/mapping';
import type { Cell } from '../../model/values/elements';
import { addTotals, countOnly, type GroupTotals, SHUFFLE_BUCKETS, writeTotals } from './group-totals';
import { KeyReader, keyIdReader } from './key-reader';
import type { TablePlan } from './records';
import { exampleOf, RowValues } from './row-values';
import { addLostRows, TableStatistics } from './statistics';

/** The memory that a group uses, without its key. */
const GROUP_BYTES = 250;

interface Grouping {
  readonly groups: Map<string, GroupTotals>;
  /** Whether each group lies within one scanned partition, and so is complete when that ends. */
  readonly isLocal: boolean;
  heldBytes: number;
}

/** Groups a chunk's rows under every key. Complete groups go into the statistics, and the others are spilled. */
export class ChunkAggregator {
  readonly row: RowValues;
  readonly statistics: TableStatistics;
  readonly #groupings: readonly Grouping[];
  readonly #readers: readonly KeyReader[];
  readonly #keyIds: readonly (() => string)[];
  readonly #rowKey: () => ExampleKey[];
  #shuffle = new ShuffleWriter(SHUFFLE_BUCKETS);
  #shuffleBytes = 0;
  #sourcePartition: number | undefined;
  /** Whether part of the current source partition was already spilled. */
  #isSplit = false;

  constructor(readonly plan: TablePlan) {
    const { keys, origin } = plan;
    this.statistics = new TableStatistics(plan);
    this.row = new RowValues(keys.flatMap(({ columns }) => columns));
    this.#readers = keys.map(({ columns }) => new KeyReader(columns, this.row));
    this.#keyIds = this.statistics.searches.map(({ columns }) => keyIdReader(columns, this.row));
    const first = keys[0]?.columns ?? [];
    const groupingBy = (columns: readonly MappedColumn[]): Grouping => ({
      groups: new Map(),
      isLocal: 'schema' in origin && determinesPartition(columns, first),
      heldBytes: 0,
    });
    this.#groupings = [
      ...keys.map(({ columns }) => groupingBy(withRole(columns, 'partition'))),
      ...this.statistics.searches.map(({ columns }) => groupingBy(columns)),
    ];
    const keyColumns = first.filter(isKeyColumn);
    const slots = this.row.slotsOf(keyColumns);
    const cells = (): Cell[] => slots.map((slot) => this.row.cells[slot] ?? null);
    this.#rowKey = () => [exampleOf(keyColumns, cells())];
  }

  get heldBytes(): number {
    return this.#groupings.reduce((sum, { heldBytes }) => sum + heldBytes, this.#shuffleBytes);
  }

  /** `cells` are the values of `row.inputs`, and may be changed. The rows of a source partition must arrive together. */
  add(cells: Cell[], sourcePartition: number): void {
    if (sourcePartition !== this.#sourcePartition) this.endPartition();
    this.#sourcePartition = sourcePartition;
    this.row.load(cells);
    const { keys, searches, counts } = this.statistics;
    counts.rows++;
    const isStored = this.#readers.map((reader, key) => {
      const totals = reader.totals(sourcePartition);
      const lost = keys[key]?.nullKeys;
      if (totals) this.#group(key, reader.partitionId, totals);
      else if (lost) addLostRows(lost, 1, this.#rowKey);
      return totals !== undefined;
    });
    for (const [search, keyId] of this.#keyIds.entries()) {
      if (searches[search]?.keys.some((key) => isStored[key])) this.#group(keys.length + search, keyId(), countOnly(1));
    }
  }

  /** Call it after the last row of a source partition. */
  endPartition(): void {
    for (const [index, grouping] of this.#groupings.entries()) {
      if (grouping.isLocal) this.#flush(index, grouping, !this.#isSplit);
    }
    this.#isSplit = false;
  }

  /** Returns all incomplete groups as a shuffle file, and clears them. */
  takeShuffle(): { readonly shuffle: ShuffleWriter; readonly bytes: number } {
    for (const [index, grouping] of this.#groupings.entries()) this.#flush(index, grouping, false);
    const taken = { shuffle: this.#shuffle, bytes: this.#shuffleBytes };
    this.#shuffle = new ShuffleWriter(SHUFFLE_BUCKETS);
    this.#shuffleBytes = 0;
    this.#isSplit = true;
    return taken;
  }

  #group(index: number, id: string, totals: GroupTotals): void {
    const grouping = this.#groupings[index] as Grouping;
    if (addTotals(grouping.groups, id, totals)) grouping.heldBytes += GROUP_BYTES + id.length;
  }

  #flush(index: number, grouping: Grouping, areComplete: boolean): void {
    for (const [id, totals] of grouping.groups) {
      if (areComplete) this.statistics.addGroup(index, id, totals);
      else this.#shuffleBytes += writeTotals(this.#shuffle, index, id, totals);
    }
    grouping.groups.clear();
    grouping.heldBytes = 0;
  }
}
