import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster } from '../../../../connectors/cassandra/cluster/cluster';
import { downloadFolder } from '../../../../connectors/host/downloads';
import { openStore } from '../../../../connectors/staging/open-store';
import { parseConnection } from '../../../../model/connections/parse';
import { RefusedError } from '../../../../model/errors/errors';
import { reportToStderr } from '../../setup/progress';
import { stackUp } from '../../stack';
import { installReaders } from '../../stack/services/readers';
import type { Variables } from '../../stack/services/service';
import { PostgresTables } from './postgres-tables';
import { Staging } from './staging';
import { Tables } from './tables';

/** The stack, and the benchmark's own keyspace, schema and prefix in its services. */
export class Bench {
  readonly folder = downloadFolder(join('bench', 'work'));
  readonly postgres: PostgresTables;
  readonly tables: Tables;

  private constructor(
    private readonly variables: Variables,
    readonly cluster: Cluster,
    readonly staging: Staging,
  ) {
    this.postgres = new PostgresTables(this.variable('POSTGRES_URL'));
    this.tables = new Tables(cluster, this.variable('NODETOOL'));
  }

  static async open(): Promise<Bench> {
    // Processes, and not containers, since their CPU time is read.
    const stack = await stackUp({ oracle: false, docker: false });
    const variables = { ...stack, ...(await installReaders(reportToStderr)) };
    // No command may reach the Temporal service or the AWS account that this shell is set up for.
    for (const name of Object.keys(process.env)) if (/^(TEMPORAL_|AWS_(?!SDK_))/.test(name)) delete process.env[name];
    Object.assign(process.env, variables);

    const stagingUrl = Object.assign(new URL(stack.S3_URL ?? ''), { pathname: '/cassferry-bench' }).href;
    const context = { environment: {}, folder: '.' };
    const ring = parseConnection('ring', stack.CASSANDRA_URL ?? '', context);
    const lake = parseConnection('lake', stagingUrl, context);
    if (ring.engine !== 'cassandra' || lake.engine !== 's3') throw new RefusedError('The stack lacks Cassandra or S3.');
    return new Bench(variables, await Cluster.connect(ring), new Staging(stagingUrl, await openStore(lake)));
  }

  variable(name: string): string {
    const value = this.variables[name];
    if (!value) throw new RefusedError(`The stack gives no ${name}. Run: npm run stack up`);
    return value;
  }

  /** An empty folder, which lasts until `removeFolders`. */
  newFolder(): string {
    mkdirSync(this.folder, { recursive: true });
    return mkdtempSync(join(this.folder, 'run-'));
  }

  removeFolders(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Removes all that this benchmark, or a stopped one, has put into the services. */
  async clear(): Promise<void> {
    await Promise.all([this.tables.dropAll(), this.postgres.dropAll(), this.staging.remove('')]);
  }

  async close(): Promise<void> {
    this.removeFolders();
    this.staging.close();
    await this.cluster.close();
  }
}
