import { MAX_KEY_BYTES, RowShape } from '../../connectors/rows/row-shape';
import { containsKind } from '../../model/cql/cql-type';
import { type ColumnRole, withRole } from '../../model/cql/table-schema';
import type { MappedColumn } from '../../model/mapping/mapping';
import type { GroupTotals } from './group-totals';
import type { RowValues } from './row-values';

/** The size of a cell's write time. */
const CELL_BYTES = 8;

/** The current row as one key would store it. */
export class KeyReader {
  readonly #slots: Readonly<Record<ColumnRole, readonly number[]>>;

  constructor(
    columns: readonly MappedColumn[],
    private readonly row: RowValues,
  ) {
    const slots = (role: ColumnRole): number[] => row.slotsOf(withRole(columns, role));
    this.#slots = {
      partition: slots('partition'),
      clustering: slots('clustering'),
      regular: slots('regular'),
      static: slots('static'),
    };
  }

  get partitionId(): string {
    return this.row.idOf(this.#slots.partition);
  }

  /** Undefined if Cassandra would reject the row's key. */
  totals(sourcePartition: number): GroupTotals | undefined {
    const { partition, clustering, regular, static: statics } = this.#slots;
    const { lengths, cellCounts } = this.row;
    if (sum(cellCounts, partition) + sum(cellCounts, clustering) < partition.length + clustering.length)
      return undefined;
    const [partitionBytes, clusteringBytes] = [sum(lengths, partition), sum(lengths, clustering)];
    const framed = partitionBytes + (partition.length > 1 ? 3 * partition.length : 0);
    if (framed === 0 || Math.max(framed, clusteringBytes) > MAX_KEY_BYTES) return undefined;
    // A row with only key columns is stored too.
    const cells = Math.max(1, sum(cellCounts, regular));
    const staticCells = sum(cellCounts, statics);
    return {
      rows: 1,
      cells,
      bytes: clusteringBytes + sum(lengths, regular) + cells * CELL_BYTES,
      staticCells,
      headerBytes: partitionBytes + sum(lengths, statics) + staticCells * CELL_BYTES,
      sourcePartition,
    };
  }
}

/** The function's result is equal for two rows exactly when Cassandra considers these key columns equal. */
export function keyIdReader(columns: readonly MappedColumn[], row: RowValues): () => string {
  const slots = row.slotsOf(columns);
  if (!columns.some(({ type }) => containsKind(type, 'decimal'))) return () => row.idOf(slots);
  const shape = new RowShape(columns);
  return () => shape.keyOf(slots.map((slot) => row.cells[slot] ?? null)).toString('latin1');
}

function sum(values: Int32Array, slots: readonly number[]): number {
  let total = 0;
  for (const slot of slots) total += values[slot] as number;
  return total;
}
