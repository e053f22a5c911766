import type { Client } from 'cassandra-driver';
import type { Phase } from '../../model/cutover/phases';
import type { ShadowCounts } from '../core/shadow-reads';

export interface DualWriterOptions {
  /** The application's own client. The writer neither changes it nor shuts it down. */
  readonly client: Client;
  /** The old table's keyspace, spelled as Cassandra stores it. */
  readonly keyspace: string;
  /** The cutover job's name. */
  readonly name: string;
  /** The old table's name. It is needed only until the cutover has started. */
  readonly table?: string;
  /** One of the driver's `types.consistencies`. The default is `localQuorum`. */
  readonly consistency?: number;
  /** The share of reads, from 0 to 1, to repeat on the other table and compare. `true` is all of them. */
  readonly shadowReads?: boolean | number;
  /** How `cassferry cutover status` names this instance. The default is its host and process ID. */
  readonly label?: string;
  /** Writes are refused while this machine's clock is further from the cluster's. The default is 2000. */
  readonly maxClockSkewMs?: number;
  /** Called once for each problem that does not fail a call. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** Elements to add to a set or map, or to remove from it. `add` and `remove` make one. */
export class CollectionChange {
  constructor(
    readonly action: 'add' | 'remove',
    readonly elements: unknown,
  ) {}
}

/** Adds elements to a set, or entries to a map. */
export function add(elements: object): CollectionChange {
  return new CollectionChange('add', elements);
}

/** Removes elements from a set, or keys from a map. */
export function remove(elements: readonly unknown[] | ReadonlySet<unknown>): CollectionChange {
  return new CollectionChange('remove', [...elements]);
}

export interface Range<T> {
  readonly gt?: T;
  readonly gte?: T;
  readonly lt?: T;
  readonly lte?: T;
}

/** The old partition key, then any leading clustering columns, of which the last may be a range. */
export type Where<Row> = { readonly [Column in keyof Row]?: Row[Column] | Range<Row[Column]> };
export type Values<Row> = { readonly [Column in keyof Row]?: Row[Column] | null };
export type Changes<Row> = { readonly [Column in keyof Row]?: Row[Column] | null | CollectionChange };

export interface WriteOptions {
  /** Seconds. 0 is no expiry, and the default is the table's own. */
  readonly ttl?: number | undefined;
}

export interface DeleteOptions<Row> {
  /** Clears these columns and leaves the row. */
  readonly columns?: readonly (keyof Row & string)[];
}

export interface SelectOptions {
  readonly limit?: number | undefined;
}

/** One table, addressed by the old table's columns in every phase. */
export interface DualWriter<Row extends object = Record<string, unknown>> {
  readonly phase: Phase;
  readonly shadowReads: ShadowCounts;
  insert(row: Values<Row>, options?: WriteOptions): Promise<void>;
  update(key: Values<Row>, values: Changes<Row>, options?: WriteOptions): Promise<void>;
  delete(where: Where<Row>, options?: DeleteOptions<Row>): Promise<void>;
  /** Rows of one old partition, in the old table's order. */
  select(where: Where<Row>, options?: SelectOptions): Promise<Row[]>;
  /** Waits for the calls in progress, and releases the lease. */
  close(): Promise<void>;
}
