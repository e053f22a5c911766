import { cqlTable } from '../../model/cql-names';
import type { Consistency } from '../../model/job/schema';
import { tokenOf } from '../../model/murmur3';
import { type CqlColumn, isKeyColumn, keyCondition, type TableSchema, withRole } from '../../model/table-schema';
import type { Cell } from '../../model/values/elements';
import type { Cluster } from '../cassandra/cluster';
import { persistently } from '../cassandra/persistence';
import type { Ring } from '../cassandra/ring';
import { StampedReader, type StampedRow, stampSupportOf } from '../cassandra/scan/stamped-reader';
import { rowsOf } from '../cassandra/wire/protocol';
import type { RequestOptions } from '../cassandra/wire/session';
import type { Task } from '../task';

/** Reads single rows of a table, with their write times. */
export class PointReader {
  readonly reader: StampedReader;
  readonly #key: readonly CqlColumn[];
  readonly #partitionColumns: number;
  #ring: Promise<Ring> | undefined;

  constructor(
    readonly cluster: Cluster,
    private readonly table: TableSchema,
    columns: readonly CqlColumn[],
    private readonly consistency: Consistency | undefined,
    private readonly task: Task,
  ) {
    this.reader = new StampedReader(table, columns, stampSupportOf(cluster));
    this.#key = table.columns.filter(isKeyColumn);
    this.#partitionColumns = withRole(table.columns, 'partition').length;
  }

  /** A key whose clustering columns are null stands for the partition's static values, with or without rows beside them. */
  async read(key: readonly Cell[]): Promise<StampedRow | undefined> {
    const { cluster, reader, task } = this;
    const known = key.includes(null) ? key.slice(0, this.#partitionColumns) : key;
    const cql = `SELECT ${reader.selectors.join(', ')} FROM ${cqlTable(this.table)} WHERE ${keyCondition(this.#key.slice(0, known.length))} LIMIT 1`;
    const options = await this.routing(key);
    const [cells] = rowsOf(
      await persistently(cluster, task, async () =>
        cluster.wire.execute(await cluster.wire.prepare(cql), known, options),
      ).catch(this.failure),
    );
    task.advance();
    const row = cells && reader.parse(cells);
    if (!row || known === key) return row;
    const belongs = (index: number): boolean => ['partition', 'static'].includes(reader.columns[index]?.role ?? '');
    const values = row.values.map((value, index) => (belongs(index) ? value : null));
    const hasStatics = reader.columns.some(({ role }, index) => role === 'static' && values[index] !== null);
    return hasStatics
      ? { values, stamps: row.stamps.map((stamps, index) => (belongs(index) ? stamps : undefined)), clock: row.clock }
      : undefined;
  }

  async routing(key: readonly Cell[]): Promise<RequestOptions> {
    this.#ring ??= this.cluster.ring(this.table.keyspace);
    const partition = key.slice(0, this.#partitionColumns).filter((cell) => cell !== null);
    return { consistency: this.consistency, replicas: (await this.#ring).replicasOf(tokenOf(partition)) };
  }

  readonly failure = (error: unknown): never => {
    this.task.signal.throwIfAborted();
    throw this.cluster.failure(error);
  };
}
