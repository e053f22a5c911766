import { isUtf8 } from 'node:buffer';
import { CellIndex } from '../scan/cell-index';
import type { MetadataSlot } from '../scan/metadata-reader';
import type { Page } from '../wire/protocol';
import { ASCII, CsvBytes } from './csv-bytes';
import { type CellWriter, cellWriterOf } from './csv-cells';
import { type FilterInput, filterText } from './filter/inputs';
import { SharedMetadata } from './shared-metadata';
import { copyMetadata, holdsOnlyStatics, type StagingRules } from './staged/copy-metadata';
import { stageRow } from './staged/stage-row';
import type { TtlCounts } from './ttl-warnings';

/**
 * Converts pages to the sink's CSV. `stageRow` defines the result. A row whose cells share one write time and TTL, and
 * whose values need no raw bytes, takes a fast path to the same result that allocates no object for a cell.
 */
export class PageCsv {
  /** The counts for the last page. */
  ttlCounts: TtlCounts = { unknown: 0, endingWithLastCell: 0 };
  /** How many rows of the last page have a value that is staged only as bytes. */
  rawRows = 0;
  readonly #rules: StagingRules;
  readonly #writers: readonly CellWriter[];
  readonly #filterInputs: readonly { readonly input: FilterInput; readonly at: number }[];
  readonly #regularSlots: MetadataSlot[] = [];
  /** The slots of all regular columns, where some that have metadata are not exported. */
  readonly #allSlots: readonly MetadataSlot[] | undefined;
  /** Collections whose metadata cannot be read. */
  readonly #unreadable: number[] = [];
  /** Whether no row can have metadata: a table of only key columns, or of counters. */
  readonly #lacksMetadata: boolean;
  readonly #clusteringAt: number;
  /** The values and metadata of static columns. */
  readonly #staticCells: number[] = [];
  readonly #shared = new SharedMetadata();
  readonly #sharedByAll = new SharedMetadata();
  /** The static cells of the page's last row that `stageRow` saw, and their side column. */
  #statics:
    | { readonly cells: readonly (Buffer | null)[]; readonly field: Buffer; readonly hasUnknownTtl: boolean }
    | undefined;

  constructor(rules: StagingRules, filterInputs: readonly FilterInput[]) {
    const { columns, slots, otherSlots, selectors } = rules.reader;
    const kept = columns.slice(0, rules.layout.columns.length);
    this.#rules = rules;
    this.#writers = kept.map(({ type }) => cellWriterOf(type));
    this.#filterInputs = filterInputs.map((input) => ({
      input,
      at: columns.findIndex(({ name }) => name === input.column.name),
    }));
    this.#lacksMetadata = selectors.length === columns.length;
    this.#clusteringAt = columns.findIndex(({ role }) => role === 'clustering');
    for (const [index, { role, type }] of kept.entries()) {
      const slot = slots[index];
      if (role === 'static') this.#staticCells.push(index, ...(slot ? [slot.at, slot.at + 1] : []));
      else if (slot) this.#regularSlots.push(slot);
      else if (role === 'regular' && type.kind !== 'counter') this.#unreadable.push(index);
    }
    const all = [...slots.flatMap((slot, at) => (slot && columns[at]?.role === 'regular' ? slot : [])), ...otherSlots];
    this.#allSlots = all.length > this.#regularSlots.length ? all : undefined;
  }

  csvOf(page: Page): Buffer {
    const csv = this.#write(page, true);
    // One check of the page is much cheaper than one of each text.
    return isUtf8(csv) ? csv : this.#write(page, false);
  }

  #write(page: Page, useFastPath: boolean): Buffer {
    const out = new CsvBytes(page.cells.length + 1024);
    const readTime = this.#rules.reader.readTimeOf(page);
    this.#statics = undefined;
    this.rawRows = 0;
    this.ttlCounts = { unknown: 0, endingWithLastCell: 0 };
    for (const row = new CellIndex(page); row.next(); ) {
      const rowStart = out.length;
      if (!useFastPath || !this.#writeFast(out, row, readTime)) {
        out.length = rowStart;
        if (!this.#writeSlow(out, row, readTime)) continue;
      }
      for (const { input, at } of this.#filterInputs) out.field(filterText(input, row.cell(at))).byte(ASCII.comma);
      out.bytes[out.length - 1] = ASCII.lineFeed;
    }
    return out.finish();
  }

  #writeFast(out: CsvBytes, row: CellIndex, readTime: number): boolean {
    const [writers, shared] = [this.#writers, this.#shared];
    const hasMetadata = shared.find(row, this.#regularSlots);
    if (!hasMetadata && (!this.#lacksMetadata || (row.lengths[this.#clusteringAt] ?? 0) < 0)) return false;
    if (!this.#staticsAreKnown(row)) return false;
    const expires = hasMetadata && shared.ttl !== 0;
    let hasUnreadable = false;
    for (const cell of this.#unreadable) if ((row.lengths[cell] as number) >= 0) hasUnreadable = true;
    if (hasUnreadable && expires && this.#rules.unknownTtl !== 'inherit') return false;
    if ((hasUnreadable || expires) && this.#allSlots && !this.#sharedByAll.find(row, this.#allSlots)) return false;
    for (let cell = 0; cell < writers.length; cell++) {
      if ((row.lengths[cell] as number) < 0) out.field(null);
      else if (!(writers[cell] as CellWriter)(out, row, cell)) return false;
      out.byte(ASCII.comma);
    }
    if (hasMetadata) shared.writeTime(out, row);
    else out.field(null);
    out.byte(ASCII.comma);
    if (shared.ttl === 0) out.field(null);
    else out.integer(readTime + shared.ttl);
    out.ascii(',\\N,');
    if (this.#statics) out.raw(this.#statics.field).byte(ASCII.comma);
    if ((hasUnreadable && expires) || this.#statics?.hasUnknownTtl) this.ttlCounts.unknown++;
    if (expires && !hasUnreadable) this.ttlCounts.endingWithLastCell++;
    return true;
  }

  #staticsAreKnown(row: CellIndex): boolean {
    if (this.#staticCells.length === 0) return true;
    const known = this.#statics?.cells;
    return this.#staticCells.every((cell, index) => known && row.equals(cell, known[index] ?? null));
  }

  /** False for a partition that has no rows and none of the static values that are kept. */
  #writeSlow(out: CsvBytes, index: CellIndex, readTime: number): boolean {
    const row = this.#rules.reader.parse(index.cells(), readTime);
    const hasStatics = this.#staticCells.some((cell) => (index.lengths[cell] as number) >= 0);
    if (!hasStatics && holdsOnlyStatics(this.#rules.reader, row)) return false;
    const copy = copyMetadata(this.#rules, row);
    if (copy.hasUnknownTtl || copy.hasUnknownStaticTtl) this.ttlCounts.unknown++;
    if (copy.endsWithLastCell) this.ttlCounts.endingWithLastCell++;
    const texts = stageRow(this.#rules, row, copy);
    if (this.#writers.some((_, cell) => texts[cell] === null && row.values[cell])) this.rawRows++;
    let fieldStart = 0;
    for (const text of texts) {
      fieldStart = out.length;
      out.field(text).byte(ASCII.comma);
    }
    if (this.#staticCells.length > 0) {
      const field = Buffer.from(out.bytes.subarray(fieldStart, out.length - 1));
      this.#statics = {
        cells: this.#staticCells.map((cell) => index.cell(cell)),
        field,
        hasUnknownTtl: copy.hasUnknownStaticTtl,
      };
    }
    return true;
  }
}
