import { Client, type ClientOptions, type types } from 'cassandra-driver';
import { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { shutdownOf } from '../../../connectors/cassandra/cluster/driver-shutdown';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { CassandraConfig } from '../../../model/connections/config';
import { parseConnection } from '../../../model/connections/parse';
import type { BoundValue } from '../../../model/values/byte-writer';
import { stack, uniqueName } from '../stack';

export type PlainRow = Record<string, unknown>;

interface KeyspaceOptions {
  /** Gives an entry of a job's `connections`, once the file's tests begin. The default is the stack's Cassandra 5. */
  readonly connection?: () => unknown;
  /** False leaves it to the job under test to create the keyspace. */
  readonly create?: boolean;
  readonly replication?: string;
}

const ONE_REPLICA = "{'class': 'SimpleStrategy', 'replication_factor': 1}";

/** The entry under `connections` for the stack's Cassandra 4.1. */
export const olderCassandra = () => ({ url: stack.secureCassandraUrl, tls: { ca: stack.caFile } });

/** A keyspace for one test file. Construct it at the top of the file. In its statements, `KS` stands for its name. */
export class TestKeyspace {
  readonly name = uniqueName('test');
  readonly #connection: () => unknown;
  readonly #closers: (() => Promise<void>)[] = [];
  #cluster: Cluster | undefined;

  constructor({
    connection = () => stack.cassandraUrl,
    create = true,
    replication = ONE_REPLICA,
  }: KeyspaceOptions = {}) {
    this.#connection = connection;
    beforeAll(async () => {
      this.#cluster = await Cluster.connect(this.#config);
      if (create) await this.query(`CREATE KEYSPACE KS WITH replication = ${replication}`);
    });
    afterAll(async () => {
      for (const close of this.#closers.reverse()) await close();
      await this.#cluster?.close();
    });
  }

  get cluster(): Cluster {
    if (!this.#cluster) throw new Error('The keyspace is used before its tests have begun.');
    return this.#cluster;
  }

  readonly named = (text: string): string => text.replace(/\bKS\b/g, this.name);

  /** Goes through `cassandra-driver`, which shares no encoding code with the import. */
  readonly query = async (cql: string, values: unknown[] = []) => {
    const options = { prepare: values.length > 0, readTimeout: 120_000 };
    const rows: Record<string, types.Row[string]>[] = [];
    for await (const row of await this.cluster.client.execute(this.named(cql), values, options)) rows.push({ ...row });
    return rows;
  };

  async runAll(...statements: string[]): Promise<void> {
    for (const statement of statements) await this.query(statement);
  }

  /** Runs one statement whose values and results are CQL bytes. */
  async raw(cql: string, values: BoundValue[] = []) {
    const { wire } = this.cluster;
    return rowsOf(await wire.execute(await wire.prepare(this.named(cql)), values));
  }

  /** Runs one statement for each row of CQL bytes. */
  async each(cql: string, rows: BoundValue[][]): Promise<void> {
    await mapInParallel(rows, 32, (values) => this.raw(cql, values));
  }

  rows(table: string) {
    return this.query(`SELECT * FROM KS.${table}`);
  }

  /** The rows as the server writes them in JSON, in a fixed order. */
  readonly jsonRows = async (table: string, columns = '*') => {
    const texts = (await this.query(`SELECT JSON ${columns} FROM KS.${table}`)).map((row) => row['[json]']);
    return texts.sort().map((text) => JSON.parse(text));
  };

  /** A new table is in system_schema a moment before it can be read, so this reads the table itself. */
  has(table: string): Promise<boolean> {
    return this.query(`SELECT * FROM KS.${table} LIMIT 1`).then(
      () => true,
      (error) => (/does not exist|Unknown CF/.test(error.message) ? false : Promise.reject(error)),
    );
  }

  async exists(): Promise<boolean> {
    return (await this.query("SELECT * FROM system_schema.keyspaces WHERE keyspace_name = 'KS'")).length > 0;
  }

  /** A client as an application would have it. It is shut down after the file's tests. */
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

  get #config(): CassandraConfig {
    return parseConnection('ring', this.#connection(), { folder: '.', environment: {} }) as CassandraConfig;
  }
}
