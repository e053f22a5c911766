import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client, types } from 'cassandra-driver';
import { freePort } from '../../../connectors/host/ports';
import { isRunning, type ProcessId, stopProcess } from '../../../connectors/host/processes';
import { readState, writeState } from '../../../connectors/host/state-file';
import { CASSANDRA_VERSION } from '../../../scripts/dev/stack/services/cassandra';
import { type CassandraNode, startCassandraNode } from '../../../scripts/dev/stack/services/cassandra-node';
import { eventually } from '../chaos/eventually';

export const DATACENTERS = ['east', 'west'] as const;
export type Datacenter = (typeof DATACENTERS)[number];

/** A keyspace's `replication`, with one replica in each datacenter. */
export const IN_BOTH = "{'class': 'NetworkTopologyStrategy', 'east': 1, 'west': 1}";

const ADDRESSES: Readonly<Record<Datacenter, string>> = { east: '127.0.0.5', west: '127.0.0.6' };

interface State {
  readonly nodes: Partial<Record<Datacenter, CassandraNode>>;
  readonly processes: Partial<Record<Datacenter, ProcessId>>;
}

/**
 * A cluster of two datacenters with one node each, on ports of its own. It stores no hints, so a datacenter lacks what
 * was written while it was down. With DATACENTERS_DIR it is kept in that folder, and left running.
 */
export class TwoDatacenters {
  readonly #folder = process.env.DATACENTERS_DIR || mkdtempSync(join(tmpdir(), 'cassferry-datacenters-'));
  readonly #stateFile = join(this.#folder, 'cluster.json');
  readonly #state = readState<State>(this.#stateFile) ?? { nodes: {}, processes: {} };

  contactPoint(dc: Datacenter): string {
    return `${ADDRESSES[dc]}:${this.#state.nodes[dc]?.ports.main}`;
  }

  url(dc: Datacenter): string {
    return `cassandra://${this.contactPoint(dc)}?dc=${dc}`;
  }

  /** Starts the nodes that are not running, and waits until each can reach the other. */
  async up(): Promise<void> {
    if (!this.#state.nodes.east) await this.#layOut();
    const starts = DATACENTERS.map(async (dc) => {
      const node = this.#state.nodes[dc];
      if (!node || isRunning(this.#state.processes[dc])) return;
      this.#state.processes[dc] = await startCassandraNode(node);
      writeState(this.#stateFile, this.#state);
    });
    await Promise.allSettled(starts);
    await Promise.all(starts);
    for (const dc of DATACENTERS) await eventually(`${dc} sees the other datacenter`, () => this.#seesBoth(dc));
  }

  /** Shuts a datacenter down in order, so that the other knows at once. `up` starts it again. */
  async stop(dc: Datacenter): Promise<void> {
    const process = this.#state.processes[dc];
    if (process) await stopProcess(process, 'SIGTERM', 120_000);
  }

  async down(): Promise<void> {
    if (process.env.DATACENTERS_DIR) return;
    await Promise.all(Object.values(this.#state.processes).map((process) => stopProcess(process, 'SIGKILL')));
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }

  /** A client as an application in that datacenter would have it. The caller shuts it down. */
  newClient(dc: Datacenter): Client {
    return new Client({
      contactPoints: [this.contactPoint(dc)],
      localDataCenter: dc,
      protocolOptions: { port: this.#state.nodes[dc]?.ports.main },
      socketOptions: { readTimeout: 120_000 },
    });
  }

  /** Runs a statement in a datacenter. At the default level, a read shows what that one holds, and repairs nothing. */
  async on(dc: Datacenter, cql: string, consistency = types.consistencies.localOne): Promise<types.Row[]> {
    const client = this.newClient(dc);
    try {
      const rows: types.Row[] = [];
      for await (const row of await client.execute(cql, [], { consistency })) rows.push(row);
      return rows;
    } finally {
      await client.shutdown();
    }
  }

  async #seesBoth(dc: Datacenter): Promise<boolean> {
    const peers = await this.on(dc, 'SELECT tokens FROM system.peers_v2');
    // This keyspace asks for three replicas, so a quorum is both nodes.
    await this.on(dc, 'SELECT * FROM system_distributed.view_build_status LIMIT 1', types.consistencies.quorum);
    return peers.some(({ tokens }) => tokens);
  }

  async #layOut(): Promise<void> {
    const promised = new Set<number>();
    const port = (): Promise<number> => freePort(undefined, promised);
    const [main, storage] = [await port(), await port()];
    for (const [index, dc] of DATACENTERS.entries()) {
      const folder = join(this.#folder, dc);
      const location = join(folder, 'cassandra-rackdc.properties');
      mkdirSync(folder, { recursive: true });
      writeFileSync(location, `dc=${dc}\nrack=rack1\n`);
      this.#state.nodes[dc] = {
        version: CASSANDRA_VERSION,
        folder,
        address: ADDRESSES[dc],
        ports: { main, storage, jmx: await port() },
        seeds: Object.values(ADDRESSES),
        heap: '512m',
        settings: {
          endpoint_snitch: 'GossipingPropertyFileSnitch',
          // With their tokens given, the nodes can start side by side.
          num_tokens: 1,
          initial_token: String(BigInt(index) * 2n ** 62n),
          auto_bootstrap: false,
          auto_snapshot: false,
          hinted_handoff_enabled: false,
        },
        jvmArgs: ['-XX:TieredStopAtLevel=1', `-Dcassandra-rackdc.properties=${pathToFileURL(location).href}`],
      };
    }
  }
}
