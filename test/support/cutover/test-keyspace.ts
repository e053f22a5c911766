import { randomBytes } from 'node:crypto';
import { Client, type ClientOptions } from 'cassandra-driver';
import { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { shutdownOf } from '../../../connectors/cassandra/cluster/driver-shutdown';
import type { CassandraConfig } from '../../../model/connections/config';
import { parseConnection } from '../../../model/connections/parse';
import { stack } from '../stack';

export type PlainRow = Record<string, unknown>;

/** A keyspace of its own for one test file. */
export class TestKeyspace {
  readonly name = `cutover_${randomBytes(5).toString('hex')}`;
  readonly #closers: (() => Promise<void>)[] = [];
  #cluster: Cluster | undefined;

  /** `connection` is an entry of a job's `connections`. The default is the stack's Cassandra 5. */
  constructor(private readonly connection: () => unknown = () => stack.cassandraUrl) {
    beforeAll(async () => {
      this.#cluster = await Cluster.connect(this.#config);
      await this.run(
        `CREATE KEYSPACE ${this.name} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
      );
    });
    afterAll(async () => {
      for (const close of this.#closers.reverse()) await close();
      await this.cluster.close();
    });
  }

  get cluster(): Cluster {
    if (!this.#cluster) throw new Error('The keyspace is used before its tests have begun.');
    return this.#cluster;
  }

  /** A client as an application would have it. */
  newClient(options: ClientOptions = {}): Client {
    const { contactPoints, dc } = this.#config;
    const client = new Client({
      contactPoints: contactPoints.map(({ host, port }) => `${host}:${port}`),
      localDataCenter: dc,
      protocolOptions: { port: contactPoints[0]?.port },
      ...options,
    });
    this.atEnd(shutdownOf(client));
    return client;
  }

  atEnd(close: () => Promise<void>): void {
    this.#closers.push(close);
  }

  async run(cql: string, params: unknown[] = []): Promise<PlainRow[]> {
    const rows: PlainRow[] = [];
    for await (const row of await this.cluster.client.execute(cql, params, { prepare: params.length > 0 }))
      rows.push({ ...row });
    return rows;
  }

  get #config(): CassandraConfig {
    return parseConnection('ring', this.connection(), { folder: '.', environment: {} }) as CassandraConfig;
  }
}
