import type { ConnectionOptions } from 'node:tls';
import { formatEndpoint } from '../../../model/connections/address';
import type { Endpoint, Login } from '../../../model/connections/config';
import { type BoundValue, ByteWriter } from '../../../model/values/byte-writer';
import { ERROR_CODES, isInvalid } from '../cql/errors';
import { NodeConnection } from './connection';
import {
  executeBody,
  OPCODES,
  type Page,
  type PreparedStatement,
  parsePage,
  type ReadOptions,
  ServerError,
} from './protocol';

const CONNECTIONS_PER_NODE = 2;
/** How long an unreachable node is skipped. */
const SKIP_NODE_MS = 5000;
const UNKNOWN_TABLE = /(keyspace|table) .*(does not|doesn't) exist|unconfigured table/i;

export interface RequestOptions extends ReadOptions {
  /** The nodes that hold the data. They are tried first. */
  readonly replicas?: readonly Endpoint[] | undefined;
}

/**
 * Sends requests with raw cells to the nodes of one datacenter. It tries another node only if the request had no
 * effect: the caller decides whether a request may be retried.
 */
export class WireSession {
  readonly #connections = new Map<string, Promise<NodeConnection>>();
  readonly #open = new WeakMap<Endpoint, NodeConnection[]>();
  readonly #skippedUntil = new Map<string, number>();
  readonly #statements = new Map<string, Promise<PreparedStatement>>();
  readonly #cqlById = new Map<string, string>();
  #requestCount = 0;
  #isClosed = false;

  constructor(
    private readonly nodes: () => readonly Endpoint[],
    private readonly login: Login,
    private readonly tls: ConnectionOptions | undefined,
  ) {}

  /** Name tables with their keyspace, and columns one by one. */
  prepare(cql: string): Promise<PreparedStatement> {
    const known = this.#statements.get(cql);
    if (known) return known;
    const statement = this.#onNodeWithTable([], (connection) => this.#prepareOn(connection, cql));
    this.#statements.set(cql, statement);
    statement.catch(() => this.#statements.delete(cql));
    return statement;
  }

  async execute(
    statement: PreparedStatement,
    values: readonly BoundValue[],
    options: RequestOptions = {},
  ): Promise<Page> {
    return parsePage(await this.send(OPCODES.execute, executeBody(statement, values, options), options.replicas));
  }

  send(opcode: number, body: Buffer, replicas: readonly Endpoint[] = []): Promise<Buffer> {
    const slowPath = (): Promise<Buffer> =>
      this.#onNodeWithTable(replicas, (connection) => this.#sendOn(connection, opcode, body));
    // Fast path: the connection is nearly always open and the statement prepared, and the overhead matters for small
    // requests.
    const node = replicas[firstOf(replicas, this.#requestCount)];
    const open = node && this.#open.get(node)?.[this.#requestCount % CONNECTIONS_PER_NODE];
    if (!open || open.isClosed) return slowPath();
    this.#requestCount++;
    return open.request(opcode, body).then(
      (response) => response.body,
      (error: unknown) => (isUnprepared(error) || isUnknownTable(error) ? slowPath() : Promise.reject(error)),
    );
  }

  close(): void {
    this.#isClosed = true;
    for (const connection of this.#connections.values())
      connection.then(
        (open) => open.close(),
        () => {},
      );
  }

  /** A node that was down when a table was created reports it as unknown for a while, so the other nodes are tried. */
  async #onNodeWithTable<T>(
    replicas: readonly Endpoint[],
    work: (connection: NodeConnection) => Promise<T>,
  ): Promise<T> {
    const withoutTable: Endpoint[] = [];
    let { node, connection } = await this.#connect(replicas, withoutTable);
    for (;;) {
      try {
        return await work(connection);
      } catch (error) {
        if (!isUnknownTable(error)) throw error;
        withoutTable.push(node);
        ({ node, connection } = await this.#connect(replicas, withoutTable).catch(() => Promise.reject(error)));
      }
    }
  }

  async #sendOn(connection: NodeConnection, opcode: number, body: Buffer): Promise<Buffer> {
    const prepared = new Set<string>();
    for (;;) {
      try {
        return (await connection.request(opcode, body)).body;
      } catch (error) {
        const cql = isUnprepared(error) ? this.#cqlById.get(error.detail.toString('hex', 2)) : undefined;
        if (cql === undefined || prepared.has(cql)) throw error;
        prepared.add(cql);
        await this.#prepareOn(connection, cql);
      }
    }
  }

  async #prepareOn(connection: NodeConnection, cql: string): Promise<PreparedStatement> {
    const { body } = await connection.request(OPCODES.prepare, new ByteWriter().value(Buffer.from(cql)).finish());
    const id = Buffer.from(body.subarray(6, 6 + body.readUInt16BE(4)));
    this.#cqlById.set(id.toString('hex'), cql);
    return { cql, id };
  }

  async #connect(
    replicas: readonly Endpoint[],
    excluded: readonly Endpoint[],
  ): Promise<{ node: Endpoint; connection: NodeConnection }> {
    const sequence = this.#requestCount++;
    const rotated = (nodes: readonly Endpoint[]): Endpoint[] => {
      const first = firstOf(nodes, sequence);
      return [...nodes.slice(first), ...nodes.slice(0, first)];
    };
    const isUsable = (node: Endpoint): boolean => (this.#skippedUntil.get(formatEndpoint(node)) ?? 0) < Date.now();
    let failure: unknown = new Error('no node could be reached a moment ago');
    for (const nodes of [(): readonly Endpoint[] => replicas, this.nodes]) {
      for (const node of rotated(nodes())) {
        if (!isUsable(node) || excluded.includes(node)) continue;
        try {
          return { node, connection: await this.#connectionTo(node, sequence % CONNECTIONS_PER_NODE) };
        } catch (error) {
          failure = error;
          if (!(error instanceof ServerError)) this.#skippedUntil.set(formatEndpoint(node), Date.now() + SKIP_NODE_MS);
        }
      }
    }
    throw failure;
  }

  async #connectionTo(node: Endpoint, slot: number): Promise<NodeConnection> {
    const key = `${formatEndpoint(node)} ${slot}`;
    for (;;) {
      if (this.#isClosed) throw new Error('the connection is closed');
      const opening = this.#connections.get(key) ?? NodeConnection.open(node, this.login, this.tls);
      this.#connections.set(key, opening);
      const forget = (): boolean => this.#connections.get(key) === opening && this.#connections.delete(key);
      const connection = await opening.catch((error: unknown) => {
        forget();
        throw error;
      });
      if (!connection.isClosed) {
        this.#open.set(node, Object.assign(this.#open.get(node) ?? [], { [slot]: connection }));
        return connection;
      }
      forget();
    }
  }
}

function firstOf(nodes: readonly Endpoint[], sequence: number): number {
  return Math.floor(sequence / CONNECTIONS_PER_NODE) % nodes.length;
}

function isUnprepared(error: unknown): error is ServerError {
  return error instanceof ServerError && error.code === ERROR_CODES.unprepared;
}

function isUnknownTable(error: unknown): boolean {
  return error instanceof ServerError && isInvalid(error) && UNKNOWN_TABLE.test(error.message);
}
