/** The size of tables in the source, in staging and in Cassandra, and the number of nodes that they need. */
import { sumOf } from '../../../model/text/counts';

export interface Size {
  readonly bytes: number;
  /** Otherwise it is an estimate. */
  readonly measured: boolean;
}

/** `uncompressed` and `compressed` are one copy in Cassandra, and `replicated` all copies on disk. */
export const SIZE_KINDS = ['source', 'staged', 'uncompressed', 'compressed', 'replicated'] as const;
export type SizeKind = (typeof SIZE_KINDS)[number];

export interface Replicas {
  /** Over all datacenters. */
  readonly count: number;
  /** Whether it was read from the keyspace. */
  readonly measured: boolean;
}

export interface TableSizes extends Partial<Record<Exclude<SizeKind, 'replicated'>, Size>> {
  readonly name: string;
  readonly from?: string | undefined;
  readonly replicas?: Replicas | undefined;
}

export interface TableStorage extends TableSizes {
  readonly replicated?: Size | undefined;
}

export interface StorageImpact {
  readonly tables: readonly TableStorage[];
  /** Each sum covers the `tables` that have the figure. */
  readonly total: Partial<Record<SizeKind, Size & { readonly tables: number }>>;
  readonly nodeBytes: number;
  /** Never fewer than the replicas. Absent where no table's size in Cassandra is known. */
  readonly nodes: number | undefined;
}

export function storageImpact(sizes: readonly TableSizes[], nodeBytes: number): StorageImpact {
  const tables = sizes.map((table): TableStorage => {
    const { compressed, replicas } = table;
    if (!compressed || !replicas) return table;
    const replicated = { bytes: compressed.bytes * replicas.count, measured: compressed.measured && replicas.measured };
    return { ...table, replicated };
  });
  const total: StorageImpact['total'] = {};
  for (const kind of SIZE_KINDS) {
    const known = tables.filter((table) => table[kind]);
    // A source table that the job reads twice is counted once.
    const distinct = new Map(known.map((table) => [(kind === 'source' && table.from) || table, table[kind] as Size]));
    const figures = [...distinct.values()];
    const [bytes, measured] = [sumOf(figures, (size) => size.bytes), figures.every((size) => size.measured)];
    if (known.length > 0) total[kind] = { bytes, measured, tables: known.length };
  }
  const replicas = tables.reduce((max, table) => Math.max(max, table.replicas?.count ?? 1), 1);
  const nodes = total.replicated && Math.max(replicas, Math.ceil(total.replicated.bytes / nodeBytes));
  return { tables, total, nodeBytes, nodes };
}

export function estimated(bytes: number): Size {
  return { bytes: Math.round(bytes), measured: false };
}
