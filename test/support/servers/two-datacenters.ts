import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client } from 'cassandra-driver';
import { type NodeSettings, PrivateCluster } from './private-cluster';

export const DATACENTERS = ['east', 'west'] as const;
export type Datacenter = (typeof DATACENTERS)[number];
/** A keyspace's `replication`, with one replica in each datacenter. */
export const IN_BOTH = "{'class': 'NetworkTopologyStrategy', 'east': 1, 'west': 1}";

/**
 * Two datacenters with one node each. They store no hints, so a datacenter lacks what was written while it was down.
 * DATACENTERS_DIR keeps them running in that folder.
 */
export class TwoDatacenters extends PrivateCluster<Datacenter> {
  constructor() {
    super({ east: '127.0.0.5', west: '127.0.0.6' }, process.env.DATACENTERS_DIR);
  }

  url(dc: Datacenter): string {
    return `cassandra://${this.contactPoint(dc)}?dc=${dc}`;
  }

  /** As an application in that datacenter would have it. */
  newClient(dc: Datacenter): Client {
    return new Client({
      contactPoints: [this.contactPoint(dc)],
      localDataCenter: dc,
      protocolOptions: { port: Number(new URL(this.url(dc)).port) },
      socketOptions: { readTimeout: 120_000 },
    });
  }

  protected settingsOf(dc: Datacenter, index: number): NodeSettings {
    const location = join(this.folder, dc, 'cassandra-rackdc.properties');
    writeFileSync(location, `dc=${dc}\nrack=rack1\n`);
    return {
      tokens: [BigInt(index) * 2n ** 62n],
      settings: { endpoint_snitch: 'GossipingPropertyFileSnitch', hinted_handoff_enabled: false },
      jvmArgs: [`-Dcassandra-rackdc.properties=${pathToFileURL(location).href}`],
    };
  }
}
