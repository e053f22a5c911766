import type { CellIndex } from '../../../connectors/cassandra/scan/cell-index';
import type { MetadataReader } from '../../../connectors/cassandra/scan/metadata-reader';
import type { RowBlock } from '../../../connectors/rows/row-block';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { metadataList, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import { type Cell, splitCells } from '../../../model/values/elements';
import type { MetadataRules } from '../plan/cell-metadata';

/**
 * Hashes a row's write times and expiry times, so that a staged row and its copy in the target give the same number.
 * The hash has no tolerance: a row whose TTL started a second late is compared again, cell by cell.
 */
export class MetadataHash {
  readonly #columns: readonly number[];
  readonly #isCompared: readonly boolean[];
  readonly #hasStatics: boolean;
  #hash = 0;
  /** The previous element. Repeats are skipped, so a collection that was written at once hashes as one cell. */
  #last = { high: 0, low: 0, expiry: -1 };

  constructor({ columns }: MetadataRules, tableColumns: readonly CqlColumn[]) {
    this.#columns = columns;
    this.#isCompared = tableColumns.map((_, column) => columns.includes(column));
    this.#hasStatics = columns.some((column) => tableColumns[column]?.role === 'static');
  }

  ofStaged(block: RowBlock, row: number): number {
    if (this.#hasStatics || block.hasMixedMetadata(row)) return this.ofRow(block.withMetadata(row));
    const writeTime = block.writeTime(row);
    const [high, low] = [Number(writeTime >> 32n), Number(BigInt.asIntN(32, writeTime))];
    this.#hash = 0;
    for (let column = 0, at = block.start(row); column < this.#isCompared.length; column++) {
      const length = block.out.view.getInt32(at);
      at += 4 + Math.max(0, length);
      if (length >= 0 && this.#isCompared[column]) this.#mix(high, low, block.expiry(row));
    }
    return this.#hash;
  }

  ofRow({ values, metadata }: RowWithMetadata): number {
    this.#hash = 0;
    for (const column of this.#columns) {
      this.#last.expiry = -1;
      for (const { writeTime, expiry } of values[column] ? metadataList(metadata[column]) : [])
        this.#mixElement(Number(writeTime >> 32n), Number(BigInt.asIntN(32, writeTime)), expiry);
    }
    return this.#hash;
  }

  /** The row that `index` is at, in a page that `reader` selected and whose TTLs count from `readTime`. */
  ofScanned(index: CellIndex, reader: MetadataReader, readTime: number): number {
    const { view, starts, lengths } = index;
    this.#hash = 0;
    for (const column of this.#columns) {
      const slot = reader.slots[column];
      if (!slot || (lengths[slot.at] as number) < 0) continue;
      if (slot.perElement) this.#mixElements(index.cell(slot.at) as Buffer, index.cell(slot.at + 1), readTime);
      else {
        const at = starts[slot.at] as number;
        const expiry =
          (lengths[slot.at + 1] as number) < 0 ? 0 : readTime + view.getInt32(starts[slot.at + 1] as number);
        this.#mix(view.getInt32(at), view.getInt32(at + 4), expiry);
      }
    }
    return this.#hash;
  }

  #mixElements(writeTimes: Buffer, ttls: Cell, readTime: number): void {
    const ttlOfElement = ttls ? splitCells(ttls, 4) : [];
    this.#last.expiry = -1;
    for (const [element, time] of splitCells(writeTimes, 4).entries()) {
      const ttl = ttlOfElement[element];
      if (time) this.#mixElement(time.readInt32BE(0), time.readInt32BE(4), ttl ? readTime + ttl.readInt32BE() : 0);
    }
  }

  #mixElement(high: number, low: number, expiry: number): void {
    const last = this.#last;
    if (high === last.high && low === last.low && expiry === last.expiry) return;
    this.#last = { high, low, expiry };
    this.#mix(high, low, expiry);
  }

  #mix(high: number, low: number, expiry: number): void {
    let hash = Math.imul(this.#hash ^ low, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 15) ^ high, 0xc2b2ae35);
    hash = Math.imul(hash ^ (hash >>> 13) ^ expiry, 0x9e3779b1);
    this.#hash = hash ^ (hash >>> 16);
  }
}
