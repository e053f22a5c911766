/** Lays sample rows out much as an SSTable does, and compresses them, to estimate a table's size on disk. */
import { type CqlType, isMultiCell } from '../../../model/cql/cql-type';
import { type ColumnRole, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type Cell, joinCells, splitElements } from '../../../model/values/elements';
import { compressedLength, compressionOf } from './compression';
import { estimated, type TableSizes } from './impact';

/** The types whose values an SSTable stores without a length. */
const FIXED_WIDTH = new Set(['boolean', 'int', 'bigint', 'float', 'double', 'timestamp', 'uuid', 'timeuuid']);
/** A partition's share of the index and the Bloom filter, apart from its key. Neither is compressed. */
const INDEX_BYTES = 8;
const FLAGS = Buffer.of(0x08);
const LIST_ITEM_ID_BYTES = 16;

export interface SampleRow {
  /** In the order of the table's columns. */
  readonly cells: readonly Cell[];
  /** Microseconds, where rows have times of their own. */
  readonly writeTime?: bigint;
}

/** One copy of `rows` rows like the sample's. Undefined where there are rows and no sample. */
export function estimateSstables(
  table: TableSchema,
  sample: readonly SampleRow[],
  rows: number,
): Pick<TableSizes, 'uncompressed' | 'compressed'> | undefined {
  if (sample.length === 0 && rows > 0) return undefined;
  const partitionColumns = withRole(table.columns, 'partition').length;
  const partitions = new Map<string, SampleRow[]>();
  for (const row of sample) {
    const key = joinCells(row.cells.slice(0, partitionColumns)).toString('latin1');
    const held = partitions.get(key) ?? [];
    held.push(row);
    partitions.set(key, held);
  }
  const oldest = sample.reduce((least, { writeTime = 0n }) => (writeTime < least ? writeTime : least), 2n ** 63n);
  const stored = ({ cells }: SampleRow, role: ColumnRole): Buffer[] =>
    table.columns.flatMap((column, index) => {
      const cell = cells[index];
      return column.role === role && cell ? laidOut(column.type, role, cell) : [];
    });

  const pieces: Buffer[] = [];
  let indexBytes = 0;
  for (const held of partitions.values()) {
    const key = Buffer.concat(stored(held[0] as SampleRow, 'partition'));
    indexBytes += key.length + INDEX_BYTES;
    pieces.push(FLAGS, vint(key.length), key, FLAGS, ...stored(held[0] as SampleRow, 'static'));
    let previous = 0;
    for (const row of held) {
      const body = Buffer.concat([vint(Number((row.writeTime ?? 0n) - oldest)), ...stored(row, 'regular')]);
      const clustering = stored(row, 'clustering');
      pieces.push(FLAGS, ...(clustering.length > 0 ? [FLAGS, ...clustering] : []));
      pieces.push(vint(body.length), vint(previous), body);
      previous = body.length;
    }
    pieces.push(FLAGS);
  }
  const data = Buffer.concat(pieces);
  const scaled = (bytes: number) => estimated(((bytes + indexBytes) * rows) / Math.max(1, sample.length));
  return { uncompressed: scaled(data.length), compressed: scaled(compressedLength(data, compressionOf(table))) };
}

function laidOut(type: CqlType, role: ColumnRole, cell: Buffer): Buffer[] {
  if (role === 'partition') return [cell];
  const value = FIXED_WIDTH.has(type.kind) ? [cell] : [vint(cell.length), cell];
  if (role === 'clustering') return value;
  if (!isMultiCell(type) || cell.length === 0) return [FLAGS, ...value];
  const itemId = Buffer.alloc(type.kind === 'list' ? LIST_ITEM_ID_BYTES : 0);
  const elements = splitElements(type, cell).flatMap((item) => (item ? [FLAGS, itemId, vint(item.length), item] : []));
  return [FLAGS, FLAGS, FLAGS, Buffer.concat(elements)];
}

/** Seven bits per byte, which gives the same length as Cassandra's own encoding. */
function vint(value: number): Buffer {
  const bytes = [value % 128];
  for (let rest = Math.floor(value / 128); rest > 0; rest = Math.floor(rest / 128)) bytes.unshift(128 + (rest % 128));
  return Buffer.from(bytes);
}
