import type { CellIndex } from '../scan/cell-index';
import type { MetadataSlot } from '../scan/metadata-reader';
import type { CsvBytes } from './csv-bytes';

/** Finds, in a page's own bytes, the one write time and TTL that all of a row's cells and elements have. */
export class SharedMetadata {
  /** 0 for none. */
  ttl = 0;
  /** The offset of the write time in the page. */
  #timeAt = -1;

  /** False where the cells differ, or none has a write time. */
  find(row: CellIndex, slots: readonly MetadataSlot[]): boolean {
    const { starts, lengths, view } = row;
    this.#timeAt = -1;
    for (const { at, perElement } of slots) {
      if ((lengths[at] as number) < 0) continue;
      const timeAt = starts[at] as number;
      const ttlAt = (lengths[at + 1] as number) < 0 ? -1 : (starts[at + 1] as number);
      const matches = perElement
        ? this.#matchElements(view, timeAt, ttlAt)
        : this.#match(view, timeAt, ttlAt < 0 ? 0 : view.getInt32(ttlAt));
      if (!matches) return false;
    }
    return this.#timeAt >= 0;
  }

  writeTime(out: CsvBytes, { view }: CellIndex): void {
    out.int64(view, this.#timeAt);
  }

  /** Both lists start with their count, and each item is prefixed with its length. */
  #matchElements(view: DataView, timesAt: number, ttlsAt: number): boolean {
    let [time, ttl] = [timesAt + 4, ttlsAt + 4];
    for (let left = view.getInt32(timesAt); left > 0; left--) {
      const hasTime = view.getInt32(time) >= 0;
      const hasTtl = ttlsAt >= 0 && view.getInt32(ttl) >= 0;
      if (hasTime && !this.#match(view, time + 4, hasTtl ? view.getInt32(ttl + 4) : 0)) return false;
      time += hasTime ? 12 : 4;
      ttl += hasTtl ? 8 : 4;
    }
    return true;
  }

  #match(view: DataView, timeAt: number, ttl: number): boolean {
    const first = this.#timeAt;
    if (first >= 0) {
      return (
        ttl === this.ttl &&
        view.getInt32(timeAt + 4) === view.getInt32(first + 4) &&
        view.getInt32(timeAt) === view.getInt32(first)
      );
    }
    this.#timeAt = timeAt;
    this.ttl = ttl;
    return true;
  }
}
