import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { withRetry } from '../../../connectors/cassandra/cluster/retry';
import type { Ring } from '../../../connectors/cassandra/cluster/ring';
import { ERROR_CODES, serverCodeOf } from '../../../connectors/cassandra/cql/errors';
import {
  MetadataReader,
  metadataSupportOf,
  type SelectedRow,
} from '../../../connectors/cassandra/scan/metadata-reader';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import type { RequestOptions } from '../../../connectors/cassandra/wire/session';
import { RowShape } from '../../../connectors/rows/row-shape';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { cqlTable } from '../../../model/cql/cql-names';
import { type CqlColumn, columnList, keyCondition, type TableSchema, withRole } from '../../../model/cql/table-schema';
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
  /** Where the columns that are read have each column of the key. */
  readonly #keyPlaces: readonly number[];
  readonly #cql: { readonly partition: string; readonly row: string; readonly rows: string };
  /** A guardrail may forbid a list of clustering keys, and Cassandra 3.11 does beside a collection. */
  #takesLists = true;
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
    this.#keyPlaces = key.map(({ name }) => columns.findIndex((column) => column.name === name));
    const select = `SELECT ${this.reader.selectors.join(', ')} FROM ${cqlTable(table)} WHERE`;
    this.#cql = {
      partition: `${select} ${keyCondition(partition)} LIMIT 1`,
      row: `${select} ${keyCondition(key)}`,
      rows: `${select} ${keyCondition(partition)} AND (${columnList(clustering)}) IN ?`,
    };
  }

  /**
   * The row of each key, with one request for all that share a partition. A key whose clustering columns are null stands
   * for the partition's static values, with or without rows beside them.
   */
  async read(keys: readonly Key[]): Promise<(SelectedRow | undefined)[]> {
    const found = new Map<Key, SelectedRow | undefined>();
    const wholeKeys = keys.filter((key) => !key.includes(null));
    const lists = byPartition(wholeKeys, (key) => this.partitionOf(key)).filter((list) => list.length > 1);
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

  /** Gives nothing where the keys have to be read one by one. */
  async #readList(keys: readonly Key[]): Promise<[Key, SelectedRow | undefined][]> {
    if (!this.#takesLists) return [];
    const partition = this.partitionOf(keys[0] ?? []);
    const tuples = keys.map((key) => joinCells(key.slice(partition.length)));
    const list = Buffer.concat([encodeInt32(tuples.length), joinCells(tuples)]);
    const rows = await this.#select(this.#cql.rows, [...partition, list]).catch((error: unknown) => {
      if (serverCodeOf(error) !== ERROR_CODES.invalid) throw error;
      this.#takesLists = false;
    });
    if (!rows) return [];
    const textOf = (key: Key): string => this.#keyShape.keyOf(key).toString('latin1');
    const byKey = new Map(rows.map((row) => [textOf(this.#keyPlaces.map((place) => row.values[place] ?? null)), row]));
    const pairs = keys.map((key): [Key, SelectedRow | undefined] => [key, byKey.get(textOf(key))]);
    // The server may take other bytes for the same key. Such a row must not pass for absent.
    const claimed = new Set(pairs.map(([, row]) => row));
    return rows.every((row) => claimed.has(row)) ? pairs : [];
  }

  async #readOne(key: Key): Promise<SelectedRow | undefined> {
    if (!key.includes(null)) return (await this.#select(this.#cql.row, key))[0];
    const [row] = await this.#select(this.#cql.partition, this.partitionOf(key));
    if (!row) return undefined;
    const { columns } = this.reader;
    const belongs = (index: number): boolean => ['partition', 'static'].includes(columns[index]?.role ?? '');
    const values = row.values.map((value, index) => (belongs(index) ? value : null));
    const hasStatics = columns.some(({ role }, index) => role === 'static' && values[index] !== null);
    return hasStatics
      ? {
          values,
          metadata: row.metadata.map((stamps, index) => (belongs(index) ? stamps : undefined)),
          readTime: row.readTime,
        }
      : undefined;
  }

  /** `values` begin with the partition key. */
  async #select(cql: string, values: readonly Cell[]): Promise<SelectedRow[]> {
    const { cluster, reader, task } = this;
    const options = await this.routing(values);
    const page = await withRetry(cluster, task, async () =>
      cluster.wire.execute(await cluster.wire.prepare(cql), values, options),
    );
    task.advance();
    const clock = reader.readTimeOf(page);
    return rowsOf(page).map((cells) => reader.parse(cells, clock));
  }
}
