import type { Connections } from '../activities/context/connections';
import type { Cluster } from '../connectors/cassandra/cluster/cluster';
import type { Source } from '../connectors/source/source';
import { openStore } from '../connectors/staging/open-store';
import type { Store } from '../connectors/staging/store';
import type { ConnectionConfig } from '../model/connections/config';
import type { NamedConnections } from '../model/connections/named-connections';
import { JobError } from '../model/errors/errors';
import type { JobRef } from '../model/job/job';
import { openSource } from './open-source';

interface Closable {
  close(): void | Promise<void>;
}

export class WorkerConnections implements Connections {
  readonly #configs: NamedConnections;
  readonly #open = new Map<string, Promise<Closable>>();

  constructor(configs: NamedConnections) {
    this.#configs = configs;
  }

  async source(job: JobRef): Promise<Source> {
    const config = this.#configs.forRole('source', job.source);
    const shared = { cluster: () => this.#cluster(config, 'source'), store: () => this.#store(config, 'source') };
    return this.#once(`source ${config.name}`, () => openSource(config, shared));
  }

  async staging(job: JobRef): Promise<Store> {
    return this.#store(this.#configs.forRole('staging', job.staging), 'staging');
  }

  async target(job: JobRef): Promise<Cluster> {
    return this.#cluster(this.#configs.forRole('target', job.target), 'target');
  }

  async sourceCluster(job: JobRef): Promise<Cluster | undefined> {
    const config = this.has(job.source) ? this.#configs.forRole('source', job.source) : undefined;
    return config?.engine === 'cassandra' ? this.#cluster(config, 'source') : undefined;
  }

  async sourceFolder(job: JobRef): Promise<Store | undefined> {
    const config = this.#configs.forRole('source', job.source);
    return config.engine === 'folder' ? this.#store(config, 'source') : undefined;
  }

  sourceAddress(job: JobRef): string {
    return this.#configs.forRole('source', job.source).address;
  }

  has(name: string | undefined): boolean {
    return this.#configs.has(name);
  }

  scrub(text: string): string {
    return this.#configs.scrub(text);
  }

  async close(): Promise<void> {
    const open = [...this.#open.values()];
    this.#open.clear();
    await Promise.allSettled(open.map(async (connection) => (await connection).close()));
  }

  #cluster(config: ConnectionConfig, role: string): Promise<Cluster> {
    if (config.engine !== 'cassandra')
      throw new JobError(`${role} must name a cassandra:// connection, and ${config.name} is not one.`);
    const clusters =
      require('../connectors/cassandra/cluster/cluster') as typeof import('../connectors/cassandra/cluster/cluster');
    return this.#once(`cluster ${config.name}`, () => clusters.Cluster.connect(config));
  }

  #store(config: ConnectionConfig, role: string): Promise<Store> {
    if (config.engine !== 's3' && config.engine !== 'folder') {
      throw new JobError(`${role} must name an s3:// or file: connection, and ${config.name} is not one.`);
    }
    return this.#once(`store ${config.name}`, () => openStore(config));
  }

  /** A failure is not remembered, so that a retry connects again. */
  #once<T extends Closable>(key: string, open: () => Promise<T>): Promise<T> {
    const known = this.#open.get(key);
    if (known) return known as Promise<T>;
    const opening = open();
    this.#open.set(key, opening);
    opening.catch(() => this.#open.delete(key));
    return opening;
  }
}
