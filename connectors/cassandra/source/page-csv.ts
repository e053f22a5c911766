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
 * Turns pages into the sink's CSV. `stageRow` defines what a row becomes. A plain row, whose cells share one stamp and
 * whose values need no raw bytes, takes a short cut to the same result that makes no object for a cell.
 */
export class PageCsv {
  /** Those of the last page. */
  ttlCounts: TtlCounts = { unknown: 0, endingWithLastCell: 0 };
  /** How many rows of the last page have a value that is staged only as bytes. */
  rawRows = 0;
  readonly #rules: StagingRules;
  readonly #writers: readonly CellWriter[];
  readonly #filterInputs: readonly { readonly input: FilterInput; readonly at: number }[];
  readonly #regularSlots: MetadataSlot[] = [];
  /** Those of all regular columns, where some that show a stamp are not kept. */
  readonly #allSlots: readonly MetadataSlot[] | undefined;
  /** Collections that show no stamp. */
  readonly #unstamped: number[] = [];
  /** Whether no row can have a stamp: a table of only keys, or of counters. */
  readonly #isStampless: boolean;
  readonly #clusteringAt: number;
  /** The values and stamps of static columns. */
  readonly #staticCells: number[] = [];
  readonly #stamp = new SharedMetadata();
  readonly #stampOfAll = new SharedMetadata();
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
    this.#isStampless = selectors.length === columns.length;
    this.#clusteringAt = columns.findIndex(({ role }) => role === 'clustering');
    for (const [index, { role, type }] of kept.entries()) {
      const slot = slots[index];
      if (role === 'static') this.#staticCells.push(index, ...(slot ? [slot.at, slot.at + 1] : []));
      else if (slot) this.#regularSlots.push(slot);
      else if (role === 'regular' && type.kind !== 'counter') this.#unstamped.push(index);
    }
    const all = [...slots.flatMap((slot, at) => (slot && columns[at]?.role === 'regular' ? slot : [])), ...otherSlots];
    this.#allSlots = all.length > this.#regularSlots.length ? all : undefined;
  }

  csvOf(page: Page): Buffer {
    const csv = this.#write(page, true);
    // One check of the page is much cheaper than one of each text.
    return isUtf8(csv) ? csv : this.#write(page, false);
  }

  #write(page: Page, takesShortCut: boolean): Buffer {
    const out = new CsvBytes(page.cells.length + 1024);
    const clock = this.#rules.reader.readTimeOf(page);
    this.#statics = undefined;
    this.rawRows = 0;
    this.ttlCounts = { unknown: 0, endingWithLastCell: 0 };
    for (const row = new CellIndex(page); row.next(); ) {
      const rowStart = out.length;
      if (!takesShortCut || !this.#writePlain(out, row, clock)) {
        out.length = rowStart;
        if (!this.#writeAny(out, row, clock)) continue;
      }
      for (const { input, at } of this.#filterInputs) out.field(filterText(input, row.cell(at))).byte(ASCII.comma);
      out.bytes[out.length - 1] = ASCII.lineFeed;
    }
    return out.finish();
  }

  #writePlain(out: CsvBytes, row: CellIndex, clock: number): boolean {
    const [writers, stamp] = [this.#writers, this.#stamp];
    const hasStamp = stamp.find(row, this.#regularSlots);
    if (!hasStamp && (!this.#isStampless || (row.lengths[this.#clusteringAt] ?? 0) < 0)) return false;
    if (!this.#staticsAreKnown(row)) return false;
    const expires = hasStamp && stamp.ttl !== 0;
    let hasUnstamped = false;
    for (const cell of this.#unstamped) if ((row.lengths[cell] as number) >= 0) hasUnstamped = true;
    if (hasUnstamped && expires && this.#rules.unknownTtl !== 'inherit') return false;
    if ((hasUnstamped || expires) && this.#allSlots && !this.#stampOfAll.find(row, this.#allSlots)) return false;
    for (let cell = 0; cell < writers.length; cell++) {
      if ((row.lengths[cell] as number) < 0) out.field(null);
      else if (!(writers[cell] as CellWriter)(out, row, cell)) return false;
      out.byte(ASCII.comma);
    }
    if (hasStamp) stamp.writeTime(out, row);
    else out.field(null);
    out.byte(ASCII.comma);
    if (stamp.ttl === 0) out.field(null);
    else out.integer(clock + stamp.ttl);
    out.ascii(',\\N,');
    if (this.#statics) out.raw(this.#statics.field).byte(ASCII.comma);
    if ((hasUnstamped && expires) || this.#statics?.hasUnknownTtl) this.ttlCounts.unknown++;
    if (expires && !hasUnstamped) this.ttlCounts.endingWithLastCell++;
    return true;
  }

  #staticsAreKnown(row: CellIndex): boolean {
    if (this.#staticCells.length === 0) return true;
    const known = this.#statics?.cells;
    return this.#staticCells.every((cell, index) => known && row.equals(cell, known[index] ?? null));
  }

  /** False for a partition that has no rows and none of the static values that are kept. */
  #writeAny(out: CsvBytes, index: CellIndex, clock: number): boolean {
    const row = this.#rules.reader.parse(index.cells(), clock);
    const hasStatics = this.#staticCells.some((cell) => (index.lengths[cell] as number) >= 0);
    if (!hasStatics && holdsOnlyStatics(this.#rules.reader, row)) return false;
    const times = copyMetadata(this.#rules, row);
    if (times.hasUnknownTtl || times.hasUnknownStaticTtl) this.ttlCounts.unknown++;
    if (times.endsWithLastCell) this.ttlCounts.endingWithLastCell++;
    const texts = stageRow(this.#rules, row, times);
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
        hasUnknownTtl: times.hasUnknownStaticTtl,
      };
    }
    return true;
  }
}
