import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../../../connectors/cassandra/cluster/cluster';
import { runProgram } from '../../../../connectors/host/programs';
import { quoteText } from '../../../../model/text/names';
import { checkTable } from '../checks/table';
import { type DataSet, labelOf } from '../data/data-sets';

const KEYSPACE = 'cassferry_bench';
const ONE_TABLE = 'WHERE keyspace_name = ? AND table_name = ?';

export function tableOf(set: DataSet): string {
  return `${KEYSPACE}.${labelOf(set)}`;
}

/** One Cassandra table for each data set. */
export class Tables {
  constructor(
    private readonly cluster: Cluster,
    private readonly nodetool: string,
  ) {}

  /** Dropping the old table ends its compactions and frees its memtable, and leaves no snapshot. */
  async createEmpty(set: DataSet): Promise<string> {
    const columns = set.columns.map(({ name, type }) => `${name} ${type}`);
    await this.cluster.query(
      `CREATE KEYSPACE IF NOT EXISTS ${KEYSPACE} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
    );
    await this.drop(set);
    await this.cluster.query(
      `CREATE TABLE ${tableOf(set)} (${columns}, PRIMARY KEY (${set.key})) WITH allow_auto_snapshot = false`,
    );
    return tableOf(set);
  }

  check(set: DataSet): Promise<void> {
    return checkTable(this.cluster.client, set, tableOf(set));
  }

  /** Flushes the table, waits until it has no compaction, and notes which job loaded it. */
  async flush(set: DataSet, job: string): Promise<void> {
    await runProgram(this.nodetool, ['flush', KEYSPACE, labelOf(set)]);
    do await sleep(500);
    while ((await this.#about(set, 'system_views.sstable_tasks')).length > 0);
    await this.cluster.query(`ALTER TABLE ${tableOf(set)} WITH comment = ${quoteText(job)}`);
  }

  /** The job that `flush` noted. */
  async loadedBy(set: DataSet): Promise<string | undefined> {
    return (await this.#about(set, 'system_schema.tables'))[0]?.comment || undefined;
  }

  /** The server's own count of the partitions written to the table. */
  async writes(set: DataSet): Promise<number> {
    return Number((await this.#about(set, 'system_views.local_write_latency'))[0]?.count ?? 0);
  }

  async drop(set: DataSet): Promise<void> {
    await this.cluster.query(`DROP TABLE IF EXISTS ${tableOf(set)}`);
  }

  async dropAll(): Promise<void> {
    await this.cluster.query(`DROP KEYSPACE IF EXISTS ${KEYSPACE}`);
  }

  #about(set: DataSet, view: string): ReturnType<Cluster['query']> {
    return this.cluster.query(`SELECT * FROM ${view} ${ONE_TABLE}`, [KEYSPACE, labelOf(set)]);
  }
}
