import { type CqlType, containsKind } from '../../model/cql/cql-type';
import { type CqlColumn, withRole } from '../../model/cql/table-schema';
import { hash128 } from '../../model/hashing/hash128';
import { murmur3 } from '../../model/hashing/murmur3';
import { ByteWriter } from '../../model/values/byte-writer';
import {
  type Cell,
  elementType,
  joinCells,
  joinElements,
  splitCells,
  splitElements,
} from '../../model/values/elements';
import { decodeDecimal, encodeDecimal, reduceDecimal } from '../../model/values/numbers';

/** Cassandra stores a key's length in 16 bits. */
export const MAX_KEY_BYTES = 65_535;

export interface Rejection {
  readonly column?: string | undefined;
  readonly reason: string;
}

/** The offset just after `count` cells, each with its 32-bit length prefix. */
export function skipCells(bytes: Buffer, start: number, count: number): number {
  let at = start;
  for (let cell = 0; cell < count; cell++) {
    // Buffer's own reader checks its arguments, which costs more than the reading.
    const length =
      ((bytes[at] as number) << 24) |
      ((bytes[at + 1] as number) << 16) |
      ((bytes[at + 2] as number) << 8) |
      (bytes[at + 3] as number);
    at += length > 0 ? 4 + length : 4;
  }
  return at;
}

/**
 * Reads rows in the native protocol's format: a sequence of length-prefixed cells, in the order partition key,
 * clustering key, regular columns, static columns.
 */
export class RowShape {
  readonly partitionColumns: number;
  readonly keyColumns: number;
  /** All but the static ones. */
  readonly rowColumns: number;
  /** The hash that the last call made: two 64-bit words, each as its high half and its low. */
  readonly hash = new Int32Array(4);
  readonly #compositeKey = new ByteWriter();
  readonly #hasDecimalKey: boolean;

  constructor(readonly columns: readonly CqlColumn[]) {
    this.partitionColumns = withRole(columns, 'partition').length;
    this.keyColumns = withRole(columns, 'partition', 'clustering').length;
    this.rowColumns = columns.length - withRole(columns, 'static').length;
    this.#hasDecimalKey = withRole(columns, 'clustering').some(({ type }) => containsKind(type, 'decimal'));
  }

  get hasStatics(): boolean {
    return this.rowColumns < this.columns.length;
  }

  /** Leaves the partition's token in the first word of `hash`. */
  hashPartition(bytes: Buffer, start: number): void {
    if (this.partitionColumns === 1) {
      murmur3(bytes, start + 4, start + 4 + bytes.readInt32BE(start), this.hash);
      return;
    }
    this.#compositeKey.length = 0;
    for (let column = 0, at = start; column < this.partitionColumns; column++) {
      const end = at + 4 + bytes.readInt32BE(at);
      this.#compositeKey.raw(bytes, at + 2, end).byte(0);
      at = end;
    }
    murmur3(this.#compositeKey.bytes, 0, this.#compositeKey.length, this.hash);
  }

  /** Equal for two rows exactly when Cassandra treats them as the same row. */
  hashKey(bytes: Buffer, start: number): void {
    const end = skipCells(bytes, start, this.keyColumns);
    const key = this.#hasDecimalKey ? this.keyOf(splitCells(bytes, start, end)) : undefined;
    if (key) hash128(key, 0, key.length, this.hash);
    else hash128(bytes, start, end, this.hash);
  }

  /** The same as a string, for a Map. */
  keyText(bytes: Buffer, start: number): string {
    const end = skipCells(bytes, start, this.keyColumns);
    return this.#hasDecimalKey
      ? this.keyOf(splitCells(bytes, start, end)).toString('latin1')
      : bytes.toString('latin1', start, end);
  }

  /** A row's key in canonical form. For example, the clustering keys 1.5 and 1.50 are equal in Cassandra. */
  keyOf(values: readonly Cell[]): Buffer {
    const key = this.columns.slice(0, this.keyColumns);
    return joinCells(
      key.map(({ role, type }, index) =>
        role === 'clustering' ? reduced(type, values[index] ?? null) : (values[index] ?? null),
      ),
    );
  }

  /** Why Cassandra would refuse this key, if it would. `count` is how many of its columns to check. */
  checkKey(bytes: Buffer, start: number, count: number): Rejection | undefined {
    for (let index = 0, at = start, size = 0; index < count; index++) {
      const length = bytes.readInt32BE(at);
      const inPartition = index < this.partitionColumns;
      size = (index === this.partitionColumns ? 0 : size) + length + (inPartition && this.partitionColumns > 1 ? 3 : 0);
      at += 4 + length;
      if (length > 0 && size <= MAX_KEY_BYTES) continue;
      const column = this.columns[index]?.name;
      if (length < 0) return { column, reason: 'a key column cannot be null' };
      if (size > MAX_KEY_BYTES) return { column, reason: `a key cannot be longer than ${MAX_KEY_BYTES} bytes` };
      if (inPartition && this.partitionColumns === 1) return { column, reason: 'a partition key cannot be empty' };
    }
    return undefined;
  }
}

function reduced(type: CqlType, value: Cell): Cell {
  if (!value?.length || !containsKind(type, 'decimal')) return value;
  if (type.kind === 'decimal') return encodeDecimal(reduceDecimal(decodeDecimal(value)));
  return joinElements(
    type,
    splitElements(type, value).map((element, index) => reduced(elementType(type, index), element)),
  );
}
