import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import { type ColumnMetadata, maxMetadata } from '../../../model/mapping/row-metadata';
import { type Cell, splitCells } from '../../../model/values/elements';
import type { Cluster } from '../cluster/cluster';
import { decodeMetadata, metadataSelectors, NOW_SELECTOR } from '../cql/cell-metadata';
import { selectorsOf } from '../cql/statements';
import type { Page } from '../wire/protocol';
import { CellIndex } from './cell-index';

/** Undefined where CQL returns none: for a null, a key column, a counter, or a collection on an older server. */
export type ReadableMetadata = ColumnMetadata | undefined;

export interface SelectedRow {
  readonly values: readonly Cell[];
  readonly metadata: readonly ReadableMetadata[];
  /** The newest write time and latest expiry among the regular columns that were not requested. */
  readonly others?: CellMetadata | undefined;
  /** The server's time of the read, in seconds. It is 0 for a table in which nothing can expire. */
  readonly readTime: number;
}

/** What a server's WRITETIME and TTL accept: every column, single-cell columns, or no collection at all. */
export type MetadataSupport = 'elements' | 'frozen' | 'scalars';

export function metadataSupportOf({ client, majorVersion }: Cluster): MetadataSupport {
  if (majorVersion >= 5) return 'elements';
  const acceptsFrozen = ([major = 3, minor = 0, patch = 0]: number[]): boolean =>
    major > 4 || (major === 4 ? minor > 0 || patch >= 5 : minor === 11 && patch >= 14);
  return client.hosts.values().every((host) => acceptsFrozen(host.getCassandraVersion())) ? 'frozen' : 'scalars';
}

export function hasReadableMetadata(column: CqlColumn, support: MetadataSupport): boolean {
  const { type } = column;
  if (isKeyColumn(column) || type.kind === 'counter') return false;
  if (isMultiCell(type)) return support === 'elements';
  return support !== 'scalars' || !['list', 'set', 'map'].includes(type.kind);
}

/** Where a column's WRITETIME is among the selectors. Its TTL comes next. */
export interface MetadataSlot {
  readonly at: number;
  readonly perElement: boolean;
}

/** Reads columns with their write times and absolute expiries. The selectors begin with the values, in their order. */
export class MetadataReader {
  readonly selectors: string[];
  /** One for each column. */
  readonly slots: readonly (MetadataSlot | undefined)[];
  readonly otherSlots: readonly MetadataSlot[];
  readonly defaultTtl: number;
  readonly #nowAt: number | undefined;

  /** `others: false` skips the metadata of the table's other columns, which only `stageRow` needs. */
  constructor(
    table: TableSchema,
    readonly columns: readonly CqlColumn[],
    support: MetadataSupport,
    { others = true }: { readonly others?: boolean } = {},
  ) {
    this.selectors = selectorsOf(columns);
    const select = (column: CqlColumn): MetadataSlot | undefined => {
      if (!hasReadableMetadata(column, support)) return undefined;
      const length = this.selectors.push(...metadataSelectors(column.name));
      return { at: length - 2, perElement: isMultiCell(column.type) };
    };
    this.slots = columns.map(select);
    const asked = new Set(columns.map(({ name }) => name));
    this.otherSlots = withRole(table.columns, 'regular')
      .filter(({ name }) => others && !asked.has(name))
      .flatMap((column) => select(column) ?? []);
    this.defaultTtl = Number(table.options.default_time_to_live ?? 0);
    const needsNow = this.selectors.length > columns.length || this.defaultTtl > 0;
    this.#nowAt = needsNow ? this.selectors.push(NOW_SELECTOR) - 1 : undefined;
  }

  /** For a page's rows, pass `readTimeOf(page)`: a row's own `now()` is later than the time its TTLs count from. */
  parse(cells: readonly Cell[], readTime = this.#readTimeIn(cells)): SelectedRow {
    const metadataAt = ({ at, perElement }: MetadataSlot): ReadableMetadata => {
      const writeTimes = cells[at];
      return writeTimes ? decodeMetadata(writeTimes, cells[at + 1], perElement, readTime) : undefined;
    };
    return {
      values: cells.slice(0, this.columns.length),
      metadata: this.slots.map((slot) => slot && metadataAt(slot)),
      others: maxMetadata(this.otherSlots.map(metadataAt)),
      readTime,
    };
  }

  /** The second from which the page's TTLs count. */
  readTimeOf(page: Page): number {
    const index = new CellIndex(page);
    return this.#nowAt !== undefined && index.next() ? Math.floor(index.number(this.#nowAt) / 1000) : 0;
  }

  /**
   * For `scanPages`. TTLs count from the second in which the server took the request, and CQL returns only a later time.
   * Where a new second may have begun between the two, the page's expiries could be a second late.
   */
  readonly needsRereading = (page: Page, milliseconds: number): boolean => {
    if (this.#nowAt === undefined || page.rowCount === 0) return false;
    const lastRowAt = Number(page.cells.readBigInt64BE(page.cells.length - 8));
    return Math.floor((lastRowAt - milliseconds) / 1000) < this.readTimeOf(page) && this.#hasTtl(page);
  };

  #hasTtl(page: Page): boolean {
    const slots = [...this.slots.filter((slot) => slot !== undefined), ...this.otherSlots];
    for (const index = new CellIndex(page); index.next(); ) {
      for (const { at, perElement } of slots) {
        const ttls = (index.lengths[at + 1] as number) > 0 && index.cell(at + 1);
        if (ttls && (!perElement || splitCells(ttls, 4).some((ttl) => ttl !== null))) return true;
      }
    }
    return false;
  }

  #readTimeIn(cells: readonly Cell[]): number {
    return this.#nowAt === undefined ? 0 : Number((cells[this.#nowAt]?.readBigInt64BE() ?? 0n) / 1000n);
  }
}
