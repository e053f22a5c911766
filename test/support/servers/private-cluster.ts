import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Client, types } from 'cassandra-driver';
import { shutdownOf } from '../../../connectors/cassandra/cluster/driver-shutdown';
import { freePort } from '../../../connectors/host/ports';
import { isRunning, type ProcessId, stopProcess } from '../../../connectors/host/processes';
import { readState, writeState } from '../../../connectors/host/state-file';
import { CASSANDRA_VERSION } from '../../../scripts/dev/stack/services/cassandra';
import { type CassandraNode, startCassandraNode } from '../../../scripts/dev/stack/services/cassandra-node';
import { despiteOutages, until } from '../until';

interface State {
  readonly nodes: Record<string, CassandraNode>;
  readonly processes: Record<string, ProcessId>;
}

export interface NodeSettings {
  readonly tokens: readonly bigint[];
  readonly settings?: CassandraNode['settings'];
  readonly jvmArgs?: readonly string[];
}

/** A Cassandra cluster that one test file may break, with each node on a loopback address of its own. */
export abstract class PrivateCluster<Name extends string> {
  protected readonly folder: string;
  readonly #names: Name[];
  readonly #state: State;

  /** With `keptIn` the cluster lives in that folder, and is left running for the next run. */
  constructor(
    private readonly addresses: Readonly<Record<Name, string>>,
    private readonly keptIn: string | undefined,
  ) {
    this.folder = keptIn || mkdtempSync(join(tmpdir(), 'cassferry-cluster-'));
    this.#names = Object.keys(addresses) as Name[];
    this.#state = readState<State>(this.#stateFile) ?? { nodes: {}, processes: {} };
  }

  /** A client whose statements this node coordinates. The caller shuts it down. */
  abstract newClient(name: Name): Client;

  protected abstract settingsOf(name: Name, index: number): NodeSettings;

  contactPoint(name: Name): string {
    return `${this.addresses[name]}:${this.#state.nodes[name]?.ports.main}`;
  }

  /** Starts the nodes that are not running, and waits until each can reach all others. */
  async up(): Promise<void> {
    if (Object.keys(this.#state.nodes).length === 0) await this.#configure();
    const starts = Object.entries(this.#state.nodes).map(async ([name, node]) => {
      if (isRunning(this.#state.processes[name])) return;
      this.#state.processes[name] = await startCassandraNode(node);
      writeState(this.#stateFile, this.#state);
    });
    // Every process must be recorded before a failure is thrown, or `down` would miss it.
    await Promise.allSettled(starts);
    await Promise.all(starts);
    for (const name of this.#names)
      await until(() => this.#seesAll(name), despiteOutages(`${name} sees the other nodes`));
  }

  async kill(name: Name): Promise<void> {
    const process = this.#state.processes[name];
    if (process) await stopProcess(process, 'SIGKILL');
  }

  /** An orderly shutdown, which keeps the node's last writes and tells the other nodes at once. */
  async stop(name: Name): Promise<void> {
    const process = this.#state.processes[name];
    if (process) await stopProcess(process, 'SIGTERM', 120_000);
  }

  async down(): Promise<void> {
    if (this.keptIn) return;
    await Promise.all(this.#names.map((name) => this.kill(name)));
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Runs a statement with this node as its coordinator. At the default level, a read repairs nothing. */
  async on(name: Name, cql: string, consistency = types.consistencies.localOne): Promise<types.Row[]> {
    const client = this.newClient(name);
    const shutdown = shutdownOf(client);
    try {
      const rows: types.Row[] = [];
      for await (const row of await client.execute(cql, [], { consistency })) rows.push(row);
      return rows;
    } finally {
      await shutdown();
    }
  }

  get #stateFile(): string {
    return join(this.folder, 'cluster.json');
  }

  async #seesAll(name: Name): Promise<boolean> {
    const peers = await this.on(name, 'SELECT tokens FROM system.peers_v2');
    // This keyspace asks for three replicas. Of two nodes, a quorum is both.
    const { all, quorum } = types.consistencies;
    await this.on(
      name,
      'SELECT * FROM system_distributed.view_build_status LIMIT 1',
      this.#names.length > 2 ? all : quorum,
    );
    return peers.filter(({ tokens }) => tokens).length === this.#names.length - 1;
  }

  async #configure(): Promise<void> {
    const reserved = new Set<number>();
    const port = (): Promise<number> => freePort(undefined, reserved);
    const [main, storage] = [await port(), await port()];
    for (const [index, name] of this.#names.entries()) {
      const folder = join(this.folder, name);
      mkdirSync(folder, { recursive: true });
      const { tokens, settings, jvmArgs = [] } = this.settingsOf(name, index);
      this.#state.nodes[name] = {
        version: CASSANDRA_VERSION,
        folder,
        address: this.addresses[name],
        ports: { main, storage, jmx: await port() },
        seeds: Object.values(this.addresses),
        heap: '512m',
        settings: {
          // With their tokens given, the nodes can start side by side.
          num_tokens: tokens.length,
          initial_token: tokens.join(','),
          auto_bootstrap: false,
          auto_snapshot: false,
          ...settings,
        },
        jvmArgs: ['-XX:TieredStopAtLevel=1', ...jvmArgs],
      };
    }
  }
}
