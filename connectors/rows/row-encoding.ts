import { type CqlType, isMultiCell, parseCqlType, sameEncoding } from '../../model/cql/cql-type';
import { ValueError } from '../../model/errors/errors';
import type { TableLayout } from '../../model/manifest/manifest';
import { derivationOf, type StagedInput, type TableMapping } from '../../model/mapping/mapping';
import { detailOf, MetadataMapper } from '../../model/mapping/metadata-mapper';
import { hasNoElements } from '../../model/mapping/row-metadata';
import { ByteWriter, NULL_LENGTH } from '../../model/values/byte-writer';
import { decodeValue, encodeValue } from '../../model/values/codec';
import { type Cell, splitCells, splitElements } from '../../model/values/elements';
import type { CellEncoder } from './column-encoder';
import type { RowBlock, RowExtras } from './row-block';
import { type Rejection, RowShape } from './row-shape';

/** Everything that decides how staged rows become rows of the target. */
export interface EncodingRules {
  readonly mapping: Pick<TableMapping, 'columns'>;
  /** Microseconds, for rows that have no write time of their own. */
  readonly writeTime: string;
  /** A larger row is rejected. */
  readonly maxRowBytes: number;
}

/** The side columns of a row. */
export interface SideValues {
  readonly writeTime: bigint | undefined;
  readonly expiry: number;
  readonly extras: RowExtras | undefined;
}

/** Encodes staged rows into blocks. Where the values come from is up to the encoders that `bind` is given. */
export class RowEncoding {
  readonly shape: RowShape;
  readonly metadataMapper: MetadataMapper;
  /** The staged values that it needs. */
  readonly inputs: readonly StagedInput[];
  /** The source's first clustering column, which is null where a partition has only static values. */
  readonly rowMarker: number | undefined;
  readonly #writeTime: bigint;
  #extras: RowExtras | undefined;

  /** `nullLength` is the length written for a null outside the key: NULL_LENGTH or UNSET_LENGTH. */
  constructor(
    private readonly layout: TableLayout,
    private readonly rules: EncodingRules,
    private readonly nullLength = NULL_LENGTH,
  ) {
    const { columns } = rules.mapping;
    this.#writeTime = BigInt(rules.writeTime);
    this.shape = new RowShape(columns);
    this.metadataMapper = new MetadataMapper(layout, rules.mapping);
    this.inputs = columns.flatMap(({ origin }) => ('rule' in origin ? origin.inputs : [origin]));
    const marker = layout.cassandra?.statics.length
      ? layout.primaryKey?.[layout.cassandra.partitionKeyLength]
      : undefined;
    this.rowMarker = marker === undefined ? undefined : layout.columns.findIndex(({ name }) => name === marker);
  }

  /** Takes an encoder for each of `inputs`, and returns the function that adds a row to a block. */
  bind(encoders: readonly CellEncoder[]): (row: number, sides: SideValues, block: RowBlock) => void {
    const remaining = this.inputs.map((input, index) => this.#withRawValues(input, encoders[index] as CellEncoder));
    const columnEncoders = this.rules.mapping.columns.map(({ origin, type }): CellEncoder => {
      if (!('rule' in origin)) return remaining.shift() as CellEncoder;
      return derived(remaining.splice(0, origin.inputs.length), derivationOf(origin, type).compute);
    });
    return (row, { writeTime, expiry, extras }, block) => {
      this.#extras = extras;
      const rejection = this.#encode(columnEncoders, row, block.out) ?? this.#check(block, extras);
      if (rejection) block.rejectRow(rejection);
      else block.endRow(writeTime ?? this.#writeTime, expiry, extras);
    };
  }

  #encode(columnEncoders: readonly CellEncoder[], row: number, out: ByteWriter): Rejection | undefined {
    let column = 0;
    try {
      for (; column < columnEncoders.length; column++) {
        if (!(columnEncoders[column] as CellEncoder)(row, out))
          out.int(column < this.shape.keyColumns ? NULL_LENGTH : this.nullLength);
      }
      return undefined;
    } catch (error) {
      if (error instanceof ValueError) return { column: this.shape.columns[column]?.name, reason: error.message };
      throw error;
    }
  }

  #check(block: RowBlock, extras: RowExtras | undefined): Rejection | undefined {
    const { shape } = this;
    const start = block.start(block.count);
    const isStaticOnly = extras?.isStaticOnly;
    const rejection = shape.checkKey(block.bytes, start, isStaticOnly ? shape.partitionColumns : shape.keyColumns);
    if (isStaticOnly && (rejection || !shape.hasStatics || !this.metadataMapper.keepsStatics)) {
      const reason = 'a partition with only static values cannot be stored under the new primary key';
      return { column: rejection?.column, reason };
    }
    if (rejection) return rejection;
    const size = block.out.length - start;
    if (size <= this.rules.maxRowBytes) return undefined;
    const sizes = splitCells(block.bytes, start, block.out.length).map((cell) => cell?.length ?? 0);
    return {
      column: shape.columns[sizes.indexOf(Math.max(...sizes))]?.name,
      reason: `the row is larger than the ${this.rules.maxRowBytes} bytes that the target accepts in one write (max_mutation_size)`,
    };
  }

  /** A Cassandra value that no staged type could hold is null in its column, and has its bytes in a side column. */
  #withRawValues({ staged, type }: StagedInput, encode: CellEncoder): CellEncoder {
    const { cassandra, columns } = this.layout;
    const column = columns[staged];
    if (!cassandra || !column) return encode;
    return (row, out) => {
      if (encode(row, out)) return true;
      const raw = this.#extras && detailOf(column.name, this.#extras)?.raw;
      if (raw === undefined) return false;
      const value = convertValue(Buffer.from(raw, 'hex'), parseCqlType(column.cqlType, cassandra.userTypes), type);
      if (isMultiCell(type) && hasNoElements(type, value)) return false;
      refuseEmptyElements(type, value);
      out.value(value);
      return true;
    };
  }
}

/** The server re-encodes a bound list. It fails on an empty number, or in a frozen list stores a null. */
function refuseEmptyElements(type: CqlType, value: Buffer): void {
  if (type.kind !== 'list' || ['text', 'ascii', 'blob'].includes(type.of.kind)) return;
  if (splitElements(type, value).some((element) => !element?.length))
    throw new ValueError(`Cassandra cannot be sent a list that holds an empty ${type.of.kind}`);
}

export function convertValue(value: Buffer, from: CqlType, to: CqlType): Buffer {
  return sameEncoding(from, to) ? value : encodeValue(to, decodeValue(from, value));
}

function derived(inputs: readonly CellEncoder[], compute: (inputs: readonly Cell[]) => Cell): CellEncoder {
  const scratch = new ByteWriter();
  return (row, out) => {
    scratch.length = 0;
    for (const encode of inputs) if (!encode(row, scratch)) return false;
    const value = compute(splitCells(scratch.bytes, 0, scratch.length));
    if (value) out.value(value);
    return value !== null;
  };
}
