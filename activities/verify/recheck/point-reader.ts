import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { withRetry } from '../../../connectors/cassandra/cluster/retry';
import type { Ring } from '../../../connectors/cassandra/cluster/ring';
import { isInvalid } from '../../../connectors/cassandra/cql/errors';
import {
  boundLater,
  type Statement,
  select,
  whereClusteringIn,
  whereEquals,
} from '../../../connectors/cassandra/cql/statements';
import {
  MetadataReader,
  metadataSupportOf,
  type SelectedRow,
} from '../../../connectors/cassandra/scan/metadata-reader';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import type { RequestOptions } from '../../../connectors/cassandra/wire/session';
import { RowShape } from '../../../connectors/rows/row-shape';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { type CqlColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { tokenOf } from '../../../model/hashing/murmur3';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import { type Cell, joinCells } from '../../../model/values/elements';
import { encodeInt32 } from '../../../model/values/scalars';
import { byPartition } from './batches';

const READS_IN_FLIGHT = 8;

type Key = readonly Cell[];

/** Reads rows of a table by their keys, with their write times. */
export class PointReader {
  readonly reader: MetadataReader;
  readonly #keyShape: RowShape;
  /** The index of each key column among the columns that are read. */
  readonly #keyIndexes: readonly number[];
  readonly #cql: { readonly partition: string; readonly row: string; readonly rows: string };
  /** A guardrail may forbid IN on clustering columns, and Cassandra 3.11 does if a collection is selected. */
  #supportsIn = true;
  #ring: Promise<Ring> | undefined;

  constructor(
    readonly cluster: Cluster,
    private readonly table: TableSchema,
    columns: readonly CqlColumn[],
    private readonly consistency: Consistency | undefined,
    private readonly task: Task,
  ) {
    this.reader = new MetadataReader(table, columns, metadataSupportOf(cluster));
    const [partition, clustering] = [withRole(table.columns, 'partition'), withRole(table.columns, 'clustering')];
    const key = [...partition, ...clustering];
    this.#keyShape = new RowShape(key);
    this.#keyIndexes = key.map(({ name }) => columns.findIndex((column) => column.name === name));
    const cql = (where: Statement, limit?: number): string =>
      select({ table, selectors: this.reader.selectors, where, limit }).query;
    this.#cql = {
      partition: cql(whereEquals(boundLater(partition)), 1),
      row: cql(whereEquals(boundLater(key))),
      rows: cql(whereClusteringIn(table)),
    };
  }

  /**
   * The row of each key, with one request per partition. A key whose clustering columns are null reads the partition's
   * static values, whether or not the partition has rows.
   */
  async read(keys: readonly Key[]): Promise<(SelectedRow | undefined)[]> {
    const found = new Map<Key, SelectedRow | undefined>();
    const rowKeys = keys.filter((key) => !key.includes(null));
    const lists = byPartition(rowKeys, (key) => this.partitionOf(key)).filter((list) => list.length > 1);
    await mapInParallel(lists, READS_IN_FLIGHT, async (list) => {
      for (const [key, row] of await this.#readList(list)) found.set(key, row);
    }).catch(this.failure);
    return mapInParallel(keys, READS_IN_FLIGHT, async (key) =>
      found.has(key) ? found.get(key) : this.#readOne(key),
    ).catch(this.failure);
  }

  partitionOf(key: Key): Key {
    return key.slice(0, this.#keyShape.partitionColumns);
  }

  async routing(key: Key): Promise<RequestOptions> {
    this.#ring ??= this.cluster.ring(this.table.keyspace);
    const partition = this.partitionOf(key).filter((cell) => cell !== null);
    return { consistency: this.consistency, replicas: (await this.#ring).replicasOf(tokenOf(partition)) };
  }

  readonly failure = (error: unknown): never => {
    this.task.signal.throwIfAborted();
    throw this.cluster.failure(error);
  };

  /** Returns an empty list if the keys must be read one by one. */
  async #readList(keys: readonly Key[]): Promise<[Key, SelectedRow | undefined][]> {
    if (!this.#supportsIn) return [];
    const partition = this.partitionOf(keys[0] ?? []);
    const tuples = keys.map((key) => joinCells(key.slice(partition.length)));
    const list = Buffer.concat([encodeInt32(tuples.length), joinCells(tuples)]);
    const rows = await this.#select(this.#cql.rows, [...partition, list]).catch((error: unknown) => {
      if (!isInvalid(error)) throw error;
      this.#supportsIn = false;
    });
    if (!rows) return [];
    const textOf = (key: Key): string => this.#keyShape.keyOf(key).toString('latin1');
    const byKey = new Map(rows.map((row) => [textOf(this.#keyIndexes.map((at) => row.values[at] ?? null)), row]));
    const pairs = keys.map((key): [Key, SelectedRow | undefined] => [key, byKey.get(textOf(key))]);
    // The server may match a key that has other bytes, as 1.5 matches 1.50. Such a row must not be reported as absent.
    const matched = new Set(pairs.map(([, row]) => row));
    return rows.every((row) => matched.has(row)) ? pairs : [];
  }

  async #readOne(key: Key): Promise<SelectedRow | undefined> {
    if (!key.includes(null)) return (await this.#select(this.#cql.row, key))[0];
    const [row] = await this.#select(this.#cql.partition, this.partitionOf(key));
    if (!row) return undefined;
    const { columns } = this.reader;
    const isOfPartition = (index: number): boolean => ['partition', 'static'].includes(columns[index]?.role ?? '');
    const values = row.values.map((value, index) => (isOfPartition(index) ? value : null));
    const hasStatics = columns.some(({ role }, index) => role === 'static' && values[index] !== null);
    const metadata = row.metadata.map((cells, index) => (isOfPartition(index) ? cells : undefined));
    return hasStatics ? { values, metadata, readTime: row.readTime } : undefined;
  }

  /** `values` begin with the partition key. */
  async #select(cql: string, values: readonly Cell[]): Promise<SelectedRow[]> {
    const { cluster, reader, task } = this;
    const options = await this.routing(values);
    const page = await withRetry(cluster, task, async () =>
      cluster.wire.execute(await cluster.wire.prepare(cql), values, options),
    );
    task.advance();
    const readTime = reader.readTimeOf(page);
    return rowsOf(page).map((cells) => reader.parse(cells, readTime));
  }
}
