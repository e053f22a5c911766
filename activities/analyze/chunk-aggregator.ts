import { ShuffleWriter } from '../../connectors/staging/shuffle-file';
import { determinesPartition } from '../../model/analysis/key-plan';
import type { ExampleKey } from '../../model/analysis/result';
import { isKeyColumn, withRole } from '../../model/cql/table-schema';
import type { MappedColumn } from '../../model/mapping/mapping';
import type { Cell } from '../../model/values/elements';
import { addTotals, countOnly, type GroupTotals, RUN_BUCKETS, writeTotals } from './group-totals';
import { KeyReader, keyIdReader } from './key-reader';
import type { TablePlan } from './records';
import { exampleOf, RowValues } from './row-values';
import { addLostRows, type TableStatistics } from './statistics';

/** What a group takes in memory beside its key. */
const GROUP_BYTES = 250;

interface Grouping {
  readonly groups: Map<string, GroupTotals>;
  /** Whether each group lies within one scanned partition, and so is complete when that ends. */
  readonly isLocal: boolean;
  heldBytes: number;
}

/** Groups a chunk's rows under every key. Complete groups go to the findings, and the others into runs. */
export class ChunkAggregator {
  readonly row: RowValues;
  readonly #findings: TableStatistics;
  readonly #groupings: readonly Grouping[];
  readonly #readers: readonly KeyReader[];
  readonly #keyIds: readonly (() => string)[];
  readonly #rowName: () => ExampleKey[];
  #run = new ShuffleWriter(RUN_BUCKETS);
  #runBytes = 0;
  #owner: number | undefined;
  /** Whether some of the current scanned partition is in a run already. */
  #isSplit = false;

  constructor({ keys, origin }: TablePlan, findings: TableStatistics) {
    this.#findings = findings;
    this.row = new RowValues(keys.flatMap(({ columns }) => columns));
    this.#readers = keys.map(({ columns }) => new KeyReader(columns, this.row));
    this.#keyIds = findings.searches.map(({ columns }) => keyIdReader(columns, this.row));
    const first = keys[0]?.columns ?? [];
    const groupingBy = (columns: readonly MappedColumn[]): Grouping => ({
      groups: new Map(),
      isLocal: 'schema' in origin && determinesPartition(columns, first),
      heldBytes: 0,
    });
    this.#groupings = [
      ...keys.map(({ columns }) => groupingBy(withRole(columns, 'partition'))),
      ...findings.searches.map(({ columns }) => groupingBy(columns)),
    ];
    const naming = first.filter(isKeyColumn);
    const slots = this.row.slotsOf(naming);
    const cells = (): Cell[] => slots.map((slot) => this.row.cells[slot] ?? null);
    this.#rowName = () => [exampleOf(naming, cells())];
  }

  get heldBytes(): number {
    return this.#groupings.reduce((sum, { heldBytes }) => sum + heldBytes, this.#runBytes);
  }

  add(cells: Cell[], owner: number): void {
    if (owner !== this.#owner) this.endPartition();
    this.#owner = owner;
    this.row.load(cells);
    const { keys, searches, counts } = this.#findings;
    counts.rows++;
    const isStored = this.#readers.map((reader, key) => {
      const tally = reader.totals(owner);
      const lost = keys[key]?.nullKeys;
      if (tally) this.#group(key, reader.partitionId, tally);
      else if (lost) addLostRows(lost, 1, this.#rowName);
      return tally !== undefined;
    });
    for (const [search, keyId] of this.#keyIds.entries()) {
      if (searches[search]?.keys.some((key) => isStored[key])) this.#group(keys.length + search, keyId(), countOnly(1));
    }
  }

  /** Says that the scanned partition has no more rows. */
  endPartition(): void {
    for (const [index, grouping] of this.#groupings.entries()) {
      if (grouping.isLocal) this.#empty(index, grouping, !this.#isSplit);
    }
    this.#isSplit = false;
  }

  /** Gives all that it holds, and starts afresh. */
  takeRun(): { readonly run: ShuffleWriter; readonly bytes: number } {
    for (const [index, grouping] of this.#groupings.entries()) this.#empty(index, grouping, false);
    const taken = { run: this.#run, bytes: this.#runBytes };
    this.#run = new ShuffleWriter(RUN_BUCKETS);
    this.#runBytes = 0;
    this.#isSplit = true;
    return taken;
  }

  #group(index: number, id: string, tally: GroupTotals): void {
    const grouping = this.#groupings[index] as Grouping;
    if (addTotals(grouping.groups, id, tally)) grouping.heldBytes += GROUP_BYTES + id.length;
  }

  #empty(index: number, grouping: Grouping, areComplete: boolean): void {
    for (const [id, tally] of grouping.groups) {
      if (areComplete) this.#findings.addGroup(index, id, tally);
      else this.#runBytes += writeTotals(this.#run, index, id, tally);
    }
    grouping.groups.clear();
    grouping.heldBytes = 0;
  }
}
