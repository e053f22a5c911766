import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Client, policies } from 'cassandra-driver';
import { DATA_CENTER } from '../../../scripts/dev/stack/services/cassandra-node';
import { type NodeSettings, PrivateCluster } from './private-cluster';

export const ADDRESSES = ['127.0.0.2', '127.0.0.3', '127.0.0.4'] as const;
export type Address = (typeof ADDRESSES)[number];
const TOKENS_PER_NODE = 4;

/** One datacenter of three nodes, each named by its address. CHAOS_CLUSTER_DIR keeps it running in that folder. */
export class ThreeNodes extends PrivateCluster<Address> {
  constructor() {
    const addresses = Object.fromEntries(ADDRESSES.map((address) => [address, address]));
    super(addresses as Record<Address, string>, process.env.CHAOS_CLUSTER_DIR);
  }

  /** A new worker needs one contact point that is alive, so there are two. It must discover the third node. */
  get url(): string {
    return `cassandra://${this.contactPoint(ADDRESSES[0])},${this.contactPoint(ADDRESSES[1])}?dc=${DATA_CENTER}`;
  }

  newClient(address: Address): Client {
    const host = this.contactPoint(address);
    const { AllowListPolicy, RoundRobinPolicy } = policies.loadBalancing;
    return new Client({
      contactPoints: [host],
      policies: { loadBalancing: new AllowListPolicy(new RoundRobinPolicy(), [host]) },
      socketOptions: { readTimeout: 120_000 },
      isMetadataSyncEnabled: false,
    });
  }

  tableFolders(address: Address, keyspace: string, table: string): string[] {
    const folders = readdirSync(join(this.folder, address, 'data', 'data', keyspace));
    return folders.filter((name) => name.startsWith(`${table}-`));
  }

  protected settingsOf(_: Address, node: number): NodeSettings {
    const stride = 2n ** 64n / BigInt(TOKENS_PER_NODE * ADDRESSES.length);
    const positions = Array.from({ length: TOKENS_PER_NODE }, (_, index) => BigInt(index * ADDRESSES.length + node));
    return { tokens: positions.map((position) => -(2n ** 63n) + stride / 2n + position * stride) };
  }
}
