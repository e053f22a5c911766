import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, policies, types } from 'cassandra-driver';
import { shutdownOf } from '../../../connectors/cassandra/cluster/driver-shutdown';
import { freePort } from '../../../connectors/host/ports';
import { isRunning, type ProcessId, stopProcess } from '../../../connectors/host/processes';
import { readState, writeState } from '../../../connectors/host/state-file';
import { CASSANDRA_VERSION } from '../../../scripts/dev/stack/services/cassandra';
import {
  type CassandraNode,
  DATA_CENTER,
  startCassandraNode,
} from '../../../scripts/dev/stack/services/cassandra-node';
import { eventually } from '../chaos/eventually';

export const ADDRESSES = ['127.0.0.2', '127.0.0.3', '127.0.0.4'] as const;
export type Address = (typeof ADDRESSES)[number];

const TOKENS_A_NODE = 4;

interface State {
  readonly nodes: Record<string, CassandraNode>;
  readonly processes: Record<string, ProcessId>;
}

/** A Cassandra cluster of the suite's own. With CHAOS_CLUSTER_DIR it is kept in that folder, and left running. */
export class ThreeNodes {
  readonly #folder = process.env.CHAOS_CLUSTER_DIR || mkdtempSync(join(tmpdir(), 'cassferry-cluster-'));
  readonly #stateFile = join(this.#folder, 'cluster.json');
  readonly #state = readState<State>(this.#stateFile) ?? { nodes: {}, processes: {} };

  get contactPoint(): string {
    return this.#endpointOf(ADDRESSES[0]);
  }

  /** A new worker needs one contact point that is alive, so there are two. The third node must be found. */
  get url(): string {
    return `cassandra://${this.contactPoint},${this.#endpointOf(ADDRESSES[1])}?dc=${DATA_CENTER}`;
  }

  /** Starts the nodes that are not running, and waits until each can reach all three. */
  async up(): Promise<void> {
    mkdirSync(this.#folder, { recursive: true });
    if (Object.keys(this.#state.nodes).length === 0) await this.#layOut();
    const starts = Object.values(this.#state.nodes).map(async (node) => {
      if (isRunning(this.#state.processes[node.address])) return;
      this.#state.processes[node.address] = await startCassandraNode(node);
      writeState(this.#stateFile, this.#state);
    });
    await Promise.allSettled(starts);
    await Promise.all(starts);
    for (const address of ADDRESSES) await eventually(`${address} sees the other nodes`, () => this.#seesAll(address));
  }

  async kill(address: Address): Promise<void> {
    const process = this.#state.processes[address];
    if (process) await stopProcess(process, 'SIGKILL');
  }

  /** In order, since nodes that are all killed at once lose the writes of their last moments. */
  async stopAll(): Promise<void> {
    await Promise.all(Object.values(this.#state.processes).map((process) => stopProcess(process, 'SIGTERM', 120_000)));
  }

  async down(): Promise<void> {
    if (process.env.CHAOS_CLUSTER_DIR) return;
    await Promise.all(ADDRESSES.map((address) => this.kill(address)));
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }

  tableFolders(address: Address, keyspace: string, table: string): string[] {
    const folders = readdirSync(join(this.#folder, address, 'data', 'data', keyspace));
    return folders.filter((name) => name.startsWith(`${table}-`));
  }

  /** Runs a statement with this node as its coordinator. */
  async on(address: Address, cql: string, consistency = types.consistencies.one): Promise<types.Row[]> {
    const host = this.#endpointOf(address);
    const { AllowListPolicy, RoundRobinPolicy } = policies.loadBalancing;
    const client = new Client({
      contactPoints: [host],
      policies: { loadBalancing: new AllowListPolicy(new RoundRobinPolicy(), [host]) },
      socketOptions: { readTimeout: 120_000 },
      isMetadataSyncEnabled: false,
    });
    const shutdown = shutdownOf(client);
    try {
      const rows: types.Row[] = [];
      for await (const row of await client.execute(cql, [], { consistency })) rows.push(row);
      return rows;
    } finally {
      await shutdown();
    }
  }

  #endpointOf(address: Address): string {
    return `${address}:${this.#state.nodes[address]?.ports.main}`;
  }

  async #seesAll(address: Address): Promise<boolean> {
    const peers = await this.on(address, 'SELECT tokens FROM system.peers_v2');
    // This keyspace has a replica on each node.
    await this.on(address, 'SELECT * FROM system_distributed.view_build_status LIMIT 1', types.consistencies.all);
    return peers.filter(({ tokens }) => tokens).length === ADDRESSES.length - 1;
  }

  async #layOut(): Promise<void> {
    const promised = new Set<number>();
    const port = (): Promise<number> => freePort(undefined, promised);
    const [main, storage] = [await port(), await port()];
    for (const [index, address] of ADDRESSES.entries()) {
      this.#state.nodes[address] = {
        version: CASSANDRA_VERSION,
        folder: join(this.#folder, address),
        address,
        ports: { main, storage, jmx: await port() },
        seeds: [...ADDRESSES],
        heap: '512m',
        settings: {
          // With their tokens given, the nodes can start side by side.
          num_tokens: TOKENS_A_NODE,
          initial_token: tokensOf(index).join(','),
          auto_bootstrap: false,
          auto_snapshot: false,
        },
        jvmArgs: ['-XX:TieredStopAtLevel=1'],
      };
    }
  }
}

function tokensOf(node: number): bigint[] {
  const stride = 2n ** 64n / BigInt(TOKENS_A_NODE * ADDRESSES.length);
  const places = Array.from({ length: TOKENS_A_NODE }, (_, turn) => BigInt(turn * ADDRESSES.length + node));
  return places.map((place) => -(2n ** 63n) + stride / 2n + place * stride);
}
