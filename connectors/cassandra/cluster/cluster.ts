import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { auth, Client, type ExecutionOptions, type Host, policies, types } from 'cassandra-driver';
import { formatEndpoint } from '../../../model/connections/address';
import type { CassandraConfig, Endpoint } from '../../../model/connections/config';
import { RefusedError } from '../../../model/errors/errors';
import { suggest } from '../../../model/text/names';
import type { Cell } from '../../../model/values/elements';
import { tlsOptions } from '../../network/tls';
import type { RowPage } from '../cql/cql-session';
import type { Statement } from '../cql/statements';
import type { SchemaSource } from '../cql/system-schema';
import { rowsOf } from '../wire/protocol';
import { WireSession } from '../wire/session';
import { shutdownOf } from './driver-shutdown';
import { cassandraFailure } from './failure';
import { Ring } from './ring';

/** Uses only the local datacenter, which is known only after connecting. */
class LocalDatacenterPolicy extends policies.loadBalancing.RoundRobinPolicy {
  dc: string | undefined;

  override getDistance(host: Host): types.distance {
    return this.dc === undefined || host.datacenter === this.dc ? types.distance.local : types.distance.ignored;
  }

  /**
   * Statements on the schema, which are never prepared, go to the same node from every worker. Two nodes that are
   * asked at once to create a table make two tables of it, and a schema read from several may be half old and half new.
   */
  override newQueryPlan(
    keyspace: string,
    options: ExecutionOptions,
    done: (error: Error, hosts: Iterator<Host>) => void,
  ): void {
    super.newQueryPlan(keyspace, options, (error, hosts) => {
      if (error || !options || options.isPrepared()) return done(error, hosts);
      done(error, [...{ [Symbol.iterator]: () => hosts }].sort((a, b) => (a.address < b.address ? -1 : 1)).values());
    });
  }
}

/** A Cassandra cluster. The driver is used for schema and topology, and `wire` for rows. */
export class Cluster implements SchemaSource {
  readonly wire: WireSession;
  readonly #endpoints = new Map<string, Endpoint>();
  readonly #nodeSessions = new Map<string, WireSession>();

  private constructor(
    readonly config: CassandraConfig,
    readonly client: Client,
    readonly dc: string,
    /** The lowest major version among the nodes. */
    readonly majorVersion: number,
    private readonly tls: ConnectionOptions | undefined,
    private readonly shutdown: () => Promise<void>,
  ) {
    this.wire = new WireSession(() => this.nodes, config, tls);
  }

  static async connect(config: CassandraConfig): Promise<Cluster> {
    const tls = config.tls && withContactNames(tlsOptions(config.name, config.tls), config);
    const policy = new LocalDatacenterPolicy();
    const client = new Client({
      contactPoints: config.contactPoints.map(formatEndpoint),
      protocolOptions: { port: config.contactPoints[0]?.port, maxVersion: 4 },
      policies: { loadBalancing: policy, reconnection: new policies.reconnection.ConstantReconnectionPolicy(1000) },
      authProvider:
        config.user === undefined ? undefined : new auth.PlainTextAuthProvider(config.user, config.password ?? ''),
      sslOptions: tls,
      socketOptions: { connectTimeout: 4000, readTimeout: 60_000 },
      pooling: { warmup: false },
      queryOptions: { consistency: types.consistencies.localQuorum },
      applicationName: 'cassferry',
    });
    const shutdown = shutdownOf(client);
    try {
      await client.connect();
      const { rows } = await client.execute('SELECT partitioner, data_center FROM system.local');
      if (!String(rows[0]?.partitioner).endsWith('Murmur3Partitioner')) {
        throw new RefusedError(
          `connections.${config.name} uses ${rows[0]?.partitioner}. Only clusters with Murmur3Partitioner are supported.`,
        );
      }
      const hosts = client.hosts.values();
      policy.dc = localDatacenter(config, hosts);
      // The only open connection then leads to a node that is now ignored, and the driver would not wait for another.
      if (rows[0]?.data_center !== policy.dc) {
        const local = hosts.filter(({ datacenter }) => datacenter === policy.dc) as (Host & {
          warmupPool(): Promise<void>;
        })[];
        await Promise.any(local.map((host) => host.warmupPool())).catch(() => {});
      }
      const majorVersion = Math.min(...hosts.map((host) => host.getCassandraVersion()[0] ?? 3));
      return new Cluster(config, client, policy.dc, majorVersion, tls, shutdown);
    } catch (error) {
      await shutdown().catch(() => {});
      throw cassandraFailure(error, config);
    }
  }

  /** The nodes of the local datacenter. */
  get nodes(): Endpoint[] {
    return this.#local(this.client.hosts.values());
  }

  /** A statement on the schema or a system table, with all its rows. */
  async query(cql: string, values: unknown[] = []): Promise<types.Row[]> {
    try {
      const rows: types.Row[] = [];
      for await (const row of await this.client.execute(cql, values)) rows.push(row);
      return rows;
    } catch (error) {
      throw this.failure(error);
    }
  }

  /** For the schema reader, which selects one text column. All rows come as one page. */
  async execute({ query, params }: Statement): Promise<RowPage> {
    const rows = await this.query(query, params);
    return { rows: rows.map((row) => [Buffer.from(row.get(0))]), pagingState: undefined };
  }

  /** Reads a table in which a node describes itself. The node may be in any datacenter. */
  async queryNode(host: Host, cql: string, ...texts: string[]): Promise<Cell[][]> {
    const session =
      this.#nodeSessions.get(host.address) ?? new WireSession(() => [this.#endpointOf(host)], this.config, this.tls);
    this.#nodeSessions.set(host.address, session);
    const values = texts.map((text) => Buffer.from(text));
    return rowsOf(await session.execute(await session.prepare(cql), values, { consistency: 'ONE' }));
  }

  async ring(keyspace: string): Promise<Ring> {
    const { metadata } = this.client;
    if (!metadata.keyspaces[keyspace])
      await metadata.refreshKeyspace(keyspace).catch((error: unknown) => Promise.reject(this.failure(error)));
    const owners = [...metadata.getTokenRanges()].map((range) => ({
      token: BigInt(range.end.getValue().toString()),
      replicas: this.#local(metadata.getReplicas(keyspace, range) ?? []),
    }));
    return new Ring(owners);
  }

  failure(error: unknown): Error {
    return cassandraFailure(error, this.config);
  }

  async close(): Promise<void> {
    for (const session of [this.wire, ...this.#nodeSessions.values()]) session.close();
    await this.shutdown();
  }

  #local(hosts: readonly Host[]): Endpoint[] {
    return hosts.filter(({ datacenter }) => datacenter === this.dc).map((host) => this.#endpointOf(host));
  }

  #endpointOf({ address }: Host): Endpoint {
    const colon = address.lastIndexOf(':');
    const endpoint = this.#endpoints.get(address) ?? {
      host: address.slice(0, colon),
      port: Number(address.slice(colon + 1)),
    };
    this.#endpoints.set(address, endpoint);
    return endpoint;
  }
}

function localDatacenter({ name, dc }: CassandraConfig, hosts: readonly Host[]): string {
  const known = [...new Set(hosts.map((host) => host.datacenter))];
  const chosen = dc ?? (known.length === 1 ? known[0] : undefined);
  if (chosen !== undefined && known.includes(chosen)) return chosen;
  if (dc === undefined)
    throw new RefusedError(
      `connections.${name} has the datacenters ${known.join(', ')}. Name the nearest: add ?dc=NAME.`,
    );
  throw new RefusedError(`connections.${name} has no datacenter ${dc}. ${suggest(dc, known)}`);
}

/** Nodes are reached by address, while a certificate often holds only the name that the user wrote. Either will do. */
function withContactNames(tls: ConnectionOptions, { contactPoints }: CassandraConfig): ConnectionOptions {
  const names = contactPoints.map(({ host }) => host).filter((host) => !isIP(host));
  return {
    ...tls,
    checkServerIdentity: (host, certificate) =>
      tls.servername === undefined && names.some((name) => !checkServerIdentity(name, certificate))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}
