import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { BoundValue } from '../../../model/values/byte-writer';
import { stack, uniqueName } from '../stack';
import { testConnections } from '../steps/export';

/** The entry under `connections` for the stack's Cassandra 4.1. */
export const olderCassandra = () => ({ url: stack.secureCassandraUrl, tls: { ca: stack.caFile } });

/** A keyspace of one test file's own, on either cluster, that takes and gives raw cells. `KS` stands for its name. */
export class RawKeyspace {
  readonly name = uniqueName('cql');
  cluster: Cluster;

  constructor(connection: unknown = stack.cassandraUrl) {
    const connections = testConnections(() => ({ target: connection }));
    beforeAll(async () => {
      this.cluster = await connections.target({ name: 'test', target: 'target' });
      await this.run(`CREATE KEYSPACE KS WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`);
    });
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
