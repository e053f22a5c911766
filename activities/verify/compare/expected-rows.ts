import type { RowBlock, RowExtras } from '../../../connectors/rows/row-block';
import type { RowEncoding } from '../../../connectors/rows/row-encoding';
import { skipCells } from '../../../connectors/rows/row-shape';
import { liveAt, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { ByteWriter } from '../../../model/values/byte-writer';
import { type Cell, joinCells, splitCells } from '../../../model/values/elements';

/** A record is a write time, an expiry, and three cells: the row, its cell details as JSON, and its source key. */
const HEADER_BYTES = 16;

export function writeExpected(out: ByteWriter, block: RowBlock, row: number, sourceKey: Buffer | undefined): void {
  const extras = block.extras.get(row);
  out.long(block.writeTime(row)).long(BigInt(block.expiry(row)));
  out.int(block.end(row) - block.start(row)).raw(block.bytes, block.start(row), block.end(row));
  out.value(extras ? Buffer.from(JSON.stringify(extras)) : null).value(sourceKey ?? null);
}

export interface ExpectedRow {
  readonly row: RowWithMetadata;
  readonly sourceKey: Cell[] | undefined;
}

/** The export's rows of one group, by key. Of several rows with the same key it keeps the first, as the import does. */
export class ExpectedRows {
  duplicates = 0;
  /** The partitions that have rows, kept only for a table with static columns. */
  readonly partitions = new Set<string>();
  readonly #bytes: Buffer;
  readonly #offsets = new Map<string, number>();

  constructor(
    records: readonly Buffer[],
    private readonly encoding: RowEncoding,
    now: number,
  ) {
    const { shape } = encoding;
    const bytes = Buffer.concat(records);
    this.#bytes = bytes;
    for (let at = 0; at < bytes.length; at = skipCells(bytes, at + HEADER_BYTES, 3)) {
      const start = at + HEADER_BYTES + 4;
      const key = shape.keyText(bytes, start);
      if (this.#offsets.has(key)) this.duplicates++;
      else this.#offsets.set(key, at);
      if (shape.hasStatics)
        this.partitions.add(bytes.toString('latin1', start, skipCells(bytes, start, shape.partitionColumns)));
    }
    for (const [key, at] of this.#offsets) {
      const isPlain =
        bytes.readBigInt64BE(at + 8) === 0n && bytes.readInt32BE(skipCells(bytes, at + HEADER_BYTES, 1)) < 0;
      const live = isPlain ? undefined : liveAt(this.#read(at).row, shape.columns, now);
      if (isPlain || live?.liveness) continue;
      // A row that has expired may leave its partition's static values, which read as a row with no clustering key.
      const staticKey = live && shape.keyText(joinCells(live.values), 0);
      if (staticKey !== key) this.#offsets.delete(key);
      if (staticKey !== undefined && !this.#offsets.has(staticKey)) this.#offsets.set(staticKey, at);
    }
  }

  /**
   * Removes the expected row with this key. Returns true if it has exactly these bytes and satisfies `passes`.
   * Otherwise returns the row, or undefined if there is none.
   */
  take(
    key: string,
    bytes: Buffer,
    start: number,
    end: number,
    passes?: (row: RowWithMetadata) => boolean,
  ): true | ExpectedRow | undefined {
    const at = this.#offsets.get(key);
    if (at === undefined) return undefined;
    this.#offsets.delete(key);
    const own = at + HEADER_BYTES + 4;
    const isSame = this.#bytes.compare(bytes, start, end, own, own + this.#bytes.readInt32BE(own - 4)) === 0;
    if (isSame && !passes) return true;
    const expected = this.#read(at);
    return (isSame && passes?.(expected.row)) || expected;
  }

  /** The rows that `take` has not removed, with their keys. */
  *rest(): Iterable<[key: Cell[], expected: ExpectedRow]> {
    for (const [key, at] of this.#offsets) yield [splitCells(Buffer.from(key, 'latin1')), this.#read(at)];
  }

  #read(at: number): ExpectedRow {
    const bytes = this.#bytes;
    const [values, extras, sourceKey] = splitCells(bytes, at + HEADER_BYTES, skipCells(bytes, at + HEADER_BYTES, 3));
    const row = { writeTime: bytes.readBigInt64BE(at), expiry: Number(bytes.readBigInt64BE(at + 8)) };
    const others: RowExtras | null = extras ? JSON.parse(extras.toString()) : null;
    const metadata = { row, isStaticOnly: false, ...others };
    return {
      row: this.encoding.metadataMapper.withMetadata(values ? splitCells(values) : [], metadata),
      sourceKey: sourceKey?.length ? splitCells(sourceKey) : undefined,
    };
  }
}
