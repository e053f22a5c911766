import type { Cluster } from '../../../activities/cassandra/cluster';
import { type BoundValue, rowsOf } from '../../../activities/cassandra/wire/protocol';
import { mapInParallel } from '../../../model/parallel';
import { uniqueName } from '../export';

/** A keyspace of one test file's own, in which `KS` stands for its name. */
export class TestKeyspace {
  readonly name = uniqueName('cql');
  cluster: Cluster;

  async create(connections, connection: string): Promise<void> {
    this.cluster = await connections.target({ name: 'test', target: connection });
    await this.run(`CREATE KEYSPACE KS WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`);
  }

  /** Runs statements one after another, and gives the rows of the last as the driver decodes them. */
  async run(...statements: string[]) {
    let rows = [];
    for (const statement of statements) rows = await this.cluster.query(this.#named(statement));
    return rows.map((row) => ({ ...row }));
  }

  /** Runs one statement with raw cells in and out. */
  async raw(statement: string, values: BoundValue[] = []) {
    const { wire } = this.cluster;
    return rowsOf(await wire.execute(await wire.prepare(this.#named(statement)), values));
  }

  async each(statement: string, rows: BoundValue[][]): Promise<void> {
    await mapInParallel(rows, 32, (values) => this.raw(statement, values));
  }

  #named(statement: string): string {
    return statement.replace(/\bKS\b/g, this.name);
  }
}
